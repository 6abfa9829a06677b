id: dscdma_matched_filter_receiver
label: Matched Filter Receiver
category: '[DS-CDMA]/Receivers'
flags: [python]

parameters:
-   id: signature
    label: Code
    dtype: string
    default: '"gold5:3"'
    options: ['"gold5:3"', '"gold6:3"', '"gold7:3"', '"gold9:3"', '"gold10:3"', '"gold11:3"', '"gps:26"']
    option_labels: ['gold5:3', 'gold6:3', 'gold7:3', 'gold9:3', 'gold10:3', 'gold11:3', 'gps:26']
-   id: length
    label: Length of a Chip List
    category: Options
    dtype: int
    default: '31'
    hide: part
-   id: samples_per_chip
    label: Samples a Chip
    dtype: int
    default: '1'
    options: ['1', '2']
    option_labels: ['1', '2']
    hide: ${ 'part' if samples_per_chip == 1 else 'none' }
-   id: report_interval
    label: Report Interval
    dtype: int
    default: '100'
    hide: part

inputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: >-
        ${ samples_per_chip * (
        dict(gold5=31, gold6=63, gold7=127, gold9=511, gold10=1023, gold11=2047, gps=1023)
        .get(signature.lower().partition(':')[0].strip(), length)) }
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
- >-
    ${ 'Give a Code such as gold5:3, or a list of chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.signature(signature)) }
- ${ 'Set Report Interval from 1 to 10^9' and 1 <= report_interval <= 10**9 }
- ${ 'Set Samples a Chip to 1 or 2' and samples_per_chip in (1, 2) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.matched_filter_receiver(
            ${ signature if signature().partition(':')[2].strip().isdigit() else '(%s)' % signature() },
            samples_per_chip=${samples_per_chip},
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
      Code: pick one, or type a name such as gold5:3, a variable, or a list of chips. A name sets the
        vector length: 31 for gold5, 63 for gold6, 127 for gold7 and 1023 for gps. A list's is under Options.
      Samples a Chip: 2 behind a Stream Receiver, whose vectors hold 2N values.

file_format: 1
