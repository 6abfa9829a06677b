id: dscdma_spreader
label: DS-CDMA Spreader
category: '[DS-CDMA]/Simulation'
flags: [python]

parameters:
-   id: code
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

inputs:
-   label: symbols
    domain: stream
    dtype: complex

outputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: >-
        ${ dict(gold5=31, gold6=63, gold7=127, gold9=511, gold10=1023, gold11=2047, gps=1023)
        .get(code.lower().partition(':')[0].strip(), length) }

asserts:
- >-
    ${ 'Give a Code such as gold5:3, or a list of chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.code(code)) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.spreader(
            ${ code if code().partition(':')[2].strip().isdigit() else '(%s)' % code() },
        )

documentation: |-
    Multiplies each of your own symbols by a code.

    Input
      symbols: -1 or +1. Chunks to Symbols with the table [-1, 1] makes them from bits, and a Binary
        Slicer turns the real part of a receiver's output back into those bits.
    Output
      chips: a vector of N chips for each symbol, with the symbol's energy.
    Parameters
      Code: pick one, or type a name such as gold5:3, a variable, or a list of chips. A name sets the
        vector length: 31 for gold5, 63 for gold6, 127 for gold7 and 1023 for gps. A list's is under Options.

file_format: 1
