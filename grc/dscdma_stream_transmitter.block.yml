id: dscdma_stream_transmitter
label: DS-CDMA Stream Transmitter
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: string
    default: '"gold5:3"'
-   id: length
    label: Code Length
    category: Options
    dtype: int
    default: '31'
    hide: part
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: chip_rate
    label: Chip Rate (Hz)
    dtype: real
    default: '1e6'
-   id: scale
    label: Scale
    dtype: real
    default: '0.02'

inputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: >-
        ${ (lambda kind, size, index: dict(
        gps=1023, sbas=1023, qzss=1023, glonass=511, barker=int(index or 2), zc=int(size or 0),
        random=int(size or 0), walsh=2**int(size or 0),
        **dict.fromkeys(['gold', 'mseq', 'kasami'], 2**int(size or 0) - 1)).get(kind))(
        *__import__('re').match(r' *([a-z]+)(\d{0,4}) *: *[-+]?(\d+) *$|', code.lower()).groups()) or length }

outputs:
-   label: samples
    domain: stream
    dtype: complex

asserts:
- >-
    ${ 'Give a Code such as gold5:3, or a list of chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.code(code)) }
- >-
    ${ 'Give a Code of 7 to 127 chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.stream_code(code)) }
- >-
    ${ 'Set the Sample Rate to between 2 and 1000 times the Chip Rate'
    and 0 < 1.9 * chip_rate <= sample_rate <= min(1000 * chip_rate, 1e11) }
- ${ 'Set Scale above 0, up to 1e9' and 0 < scale <= 1e9 }

templates:
    imports: |-
        % if sample_rate._param.value == 'samp_rate' and not any(\
        block.name == 'samp_rate' for block in sample_rate._param.parent_flowgraph.get_enabled_blocks()):
        samp_rate = 2e6  # for a flowgraph that has no such variable
        % endif
        from gnuradio import dscdma
    make: |-
        dscdma.stream_transmitter(
            ${ 'len(dscdma.spreading_code(%s))' % code if code().partition(':')[2].strip(' +-').isdigit() else length },
            ${sample_rate},
            chip_rate=${chip_rate},
            scale=${scale},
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
    - set_scale(${scale})
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Shapes a source's chips into a radio's samples. Transmitting on the air is regulated.

    Input
      chips: a vector for each symbol, from a source with Periodic set.
    Output
      samples: two or more for each chip, whole or not.
    Parameters
      Code: the source's. It only sets the vector length.
      Scale: the peak of a user whose amplitude is 1. The users' amplitudes may add up to 1 / Scale.
        A sample beyond full scale is cut to it, and logged.

    A slider can change Scale while running.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
