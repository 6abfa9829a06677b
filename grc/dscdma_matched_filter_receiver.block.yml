id: dscdma_matched_filter_receiver
label: Matched Filter Receiver
category: '[DS-CDMA]/Receivers'
flags: [python]

parameters:
-   id: signature
    label: Code
    dtype: raw
    default: '"gold5:3"'
-   id: length
    label: Code Length
    dtype: int
    default: '31'
-   id: report_interval
    label: Report Interval
    dtype: int
    default: '100'
    hide: part

inputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: ${ length }
-   label: train
    domain: stream
    dtype: complex
    optional: true
-   id: command
    domain: message
    optional: true

outputs:
-   label: soft
    domain: stream
    dtype: complex
-   id: status
    domain: message
    optional: true

asserts:
- ${ (length == (1023 if 'gps' in signature.lower() else 2 ** int(signature.lower().split(chr(58))[0].strip()[4:]) - 1)) if isinstance(signature, str) else length == len(signature) }
- ${ report_interval >= 1 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.matched_filter_receiver(
            ${signature},
            report_interval=${report_interval},
        )

documentation: |-
    Despreads with the code alone: the best for a lone user, and the baseline for the others.

    Input
      chips: a vector of N chips for each symbol. 
      train: the symbols sent, used only for the MSE in the status message.
      command: accepted as by the other receivers; nothing here adapts.
    Output
      soft: one soft symbol for each vector; its real part's sign is the bit.
      status: taps, mse and update_rate, every Report Interval symbols.
    Parameters
      Code: a name in quotes, such as "gold5:3" or "gps:26", or a list of chips.
      Code Length: N, which must match the code.

file_format: 1
