id: dscdma_packet_transmitter
label: DS-CDMA Packet Transmitter
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: '"gold5:3"'
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '2e6'
-   id: chip_rate
    label: Chip Rate (Hz)
    dtype: real
    default: '1e6'
-   id: amplitude
    label: Peak Amplitude
    dtype: real
    default: '0.8'
    hide: part
-   id: gap
    label: Gap (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if gap else 'part' }

inputs:
-   id: pdus
    domain: message

outputs:
-   label: samples
    domain: stream
    dtype: complex

asserts:
- ${ chip_rate > 0 and round(sample_rate / chip_rate, 9) in range(2, 33) }
- ${ 0 < amplitude <= 1 }
- ${ 0 <= gap <= 60 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.packet_transmitter(
            ${code},
            ${sample_rate},
            chip_rate=${chip_rate},
            amplitude=${amplitude},
            gap=${gap},
        )
    callbacks:
    - set_gap(${gap})

documentation: |-
    Frames, spreads and shapes each PDU into one burst. Transmitting on the air is regulated.

    Input
      pdus: byte PDUs of up to 1500 bytes, or strings.
    Output
      samples: bursts with packet_len, tx_sob and tx_eob tags. Nothing is produced between bursts.
        For a UHD sink, set its TSB tag name to "packet_len". For a Soapy sink, set a Gap.
    Parameters
      Code: a gold5, gold6 or gold7 code, such as "gold5:3". Give each link its own.
      Sample Rate: a whole multiple of the Chip Rate, from 2 to 32 times.
      Peak Amplitude: no sample exceeds it.
      Gap: silence that ends each burst, and pushes it out of a radio that ignores burst tags. Live.

file_format: 1
