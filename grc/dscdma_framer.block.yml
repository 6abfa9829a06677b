id: dscdma_framer
label: DS-CDMA Framer
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: string
    default: '"gold5:3"'
-   id: fec
    label: Turbo Code
    dtype: bool
    default: 'False'
-   id: modulation
    label: Modulation
    dtype: enum
    default: '"bpsk"'
    options: ['"bpsk"', '"qpsk"']
    option_labels: ['BPSK', 'QPSK']
    hide: ${ 'part' if 'bpsk' in modulation else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: idle
    label: Idle Frames
    dtype: bool
    default: 'True'
    hide: part

inputs:
-   label: bytes
    domain: stream
    dtype: byte

outputs:
-   label: symbols
    domain: stream
    dtype: complex

asserts:
- >-
    ${ 'Give a Code of 7 to 127 chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.stream_code(code)) }
- ${ 'Set Seed from 0 to 4294967295' and 0 <= seed <= 2**32 - 1 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.framer(
            ${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() },
            seed=${seed},
            fec=bool(${fec}),
            modulation=${modulation},
            idle=bool(${idle}),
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
    Puts your bytes into numbered frames, with the known symbols that keep a receiver trained.

    Input
      bytes: any stream. When it ends, the last frame says so.
    Output
      symbols: for a DS-CDMA Spreader with the same Code, and then a Stream Transmitter.
    Parameters
      Code, Seed and Modulation: give the far end's Stream Receiver the same, and set its Signal to
        Frames of data.
      Turbo Code: halves the data rate, and lets the link work at a far lower SNR and through fades.
      Idle Frames: keep the link up while there is nothing to send. Without them, bytes wait for a
        frame to fill.

file_format: 1
