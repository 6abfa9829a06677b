id: dscdma_spreader
label: DS-CDMA Spreader
category: '[DS-CDMA]/Simulation'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: string
    default: '"gold5:3"'
-   id: modulation
    label: Modulation
    dtype: enum
    default: '"bpsk"'
    options: ['"bpsk"', '"qpsk"']
    option_labels: ['BPSK', 'QPSK']
    hide: ${ 'part' if 'bpsk' in modulation else 'none' }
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
        ${ (lambda kind, size, index: dict(
        gps=1023, sbas=1023, qzss=1023, glonass=511, barker=int(index or 2), zc=int(size or 0),
        random=int(size or 0), walsh=2**int(size or 0),
        **dict.fromkeys(['gold', 'mseq', 'kasami'], 2**int(size or 0) - 1)).get(kind))(
        *__import__('re').match(r' *([a-z]+)(\d{0,4}) *: *[-+]?(\d+) *$|', code.lower()).groups()) or length }

asserts:
- >-
    ${ 'Give a Code such as gold5:3, or a list of chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.code(code)) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.spreader(
            ${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() },
            modulation=${modulation},
        )
        <%
            import re
            block, fixed = id._param.parent_block, []
            for key, field in block.params.items():
                used = sorted({*re.findall(r'\w+', field.value)} & {*block.parent_flowgraph.namespace})
                is_read = not (field.is_enum() or field.hide == 'all' or key in ('comment', 'gui_hint'))
                if used and is_read and key not in str(block.templates['callbacks']):
                    fixed.append('%r: [%s]' % (field.name, ', '.join(used)))
        %>dscdma.fixed_fields(self.${id}, {${ ', '.join(fixed) }})
    callbacks:
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Multiplies each of your own symbols by a code.

    Input
      symbols: -1 or +1. Chunks to Symbols with the table [-1, 1] makes them from bits, and a Binary
        Slicer turns the real part of a receiver's output back into those bits.
        QPSK symbols are (+-1 +-j) / sqrt(2).
    Output
      chips: a vector of N chips for each symbol, with the symbol's energy.
    Parameters
      Code: a name, a variable, or a list of real or complex chips. Names are like gold5:3, mseq7:0,
        walsh4:3, kasami6:1, zc31:3, random31:7, barker:11, gps:26, sbas:120, qzss:194 and glonass:-3.
        A name sets the vector length. A list's length is under Options.
      Modulation: give the source, the receivers and the meters the same.

file_format: 1
