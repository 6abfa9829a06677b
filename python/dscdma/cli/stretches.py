"""The table of BER and SINR for each stretch between events."""

STRETCH_COLUMNS = {
    "receiver": ("receiver", "{}"),
    "start": ("from", "{}"),
    "end": ("to", "{}"),
    "ber": ("BER", "{:.2e}"),
    "sinr_db": ("measured SINR dB", "{:.1f}"),
    "exact_sinr_db": ("exact SINR dB", "{:.1f}"),
    "bound_db": ("MMSE bound dB", "{:.1f}"),
}
