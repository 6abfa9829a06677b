id: dscdma_cdma_source
label: DS-CDMA Source
category: '[DS-CDMA]/Simulation'
flags: [python]

parameters:
-   id: users
    label: Users
    dtype: raw
    default: '[dict(code="gold5:3")] + [dict(amplitude=2, delay="random")] * 3'
-   id: length
    label: Code Length
    dtype: int
    default: '31'
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '15'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: symbols
    label: Symbols (0 = endless)
    dtype: int
    default: '0'
    hide: ${ 'none' if symbols else 'part' }
-   id: jammers
    label: Jammers
    dtype: raw
    default: '[]'
    hide: ${ 'none' if jammers else 'part' }
-   id: asynchrony
    label: Asynchrony
    dtype: enum
    default: '"delayed"'
    options: ['"delayed"', '"rotated"']
    option_labels: ['Delayed', 'Rotated']
    hide: part
-   id: real
    label: Real Signal
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   id: command
    domain: message
    optional: true

outputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: ${ length }
-   label: symbols
    domain: stream
    dtype: complex
    optional: true

asserts:
- ${ 1 <= len(users) <= 256 }
- ${ len(jammers) <= 16 }
- ${ 1 <= length <= 4095 }
- ${ snr_db >= -60 }
- ${ 0 <= seed < 2**32 }
- ${ symbols >= 0 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.cdma_source(
            ${users},
            snr_db=${snr_db},
            seed=${seed},
            symbols=${symbols} or None,
            jammers=${jammers},
            asynchrony=${asynchrony},
            real=${real},
        )
    callbacks:
    - set_users(${users})
    - set_snr_db(${snr_db})
    - set_jammers(${jammers})

documentation: |-
    Simulates K spread BPSK users in noise, aligned to the symbols of the first, who is the wanted one.

    Input
      command: a dictionary or pair with snr_db, add_user, change_user or remove_user.
    Output
      chips: a vector of N chips for each symbol, with a "channel" tag at each change.
      symbols: the wanted user's symbols. Receivers and meters with the same Seed need no wire.
    Parameters
      Users: a list of dictionaries with name, code, amplitude, delay (chips), phase (radians),
        multipath, frequency_offset and doppler (cycles a symbol), join and leave (symbols), and
        active. Variables may appear in it, so GUI controls can change users while running.
      Code Length: N. It is 31 for gold5, 63 for gold6, and 1023 for gps.
      SNR: A^2 over the noise variance in each real dimension, or 2 Eb/N0.
      Jammers: tones, as dictionaries with amplitude, frequency (cycles a chip), join and leave.
      Asynchrony: a delayed user puts two symbols in each window; a rotated one, as in the paper, one.
      Real Signal: keeps only the real part, as the paper does.

file_format: 1
