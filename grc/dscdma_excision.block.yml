id: dscdma_excision
label: DS-CDMA Jammer Excision
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: string
    default: '"gold5:3"'
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: chip_rate
    label: Chip Rate (0 = usual)
    dtype: real
    default: '0'
    hide: ${ 'none' if chip_rate else 'part' }
-   id: pulse
    label: Chip Pulse
    dtype: enum
    default: 'None'
    options: ['None', '"rrc"', '"rectangular"']
    option_labels: ['Usual for the code', 'Root raised cosine', 'Rectangular']
    hide: ${ 'part' if pulse == 'None' else 'none' }
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.5'
    hide: ${ 'all' if 'rectangular' in pulse else 'part' }
-   id: intermediate_frequency
    label: IF (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if intermediate_frequency else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- >-
    ${ 'Give a Code such as gold5:3, or a list of chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.search(
    code, (sample_rate, chip_rate), 0, None)) }
- >-
    ${ 'Keep the IF within half the Sample Rate of 0'
    and abs(intermediate_frequency) <= sample_rate / 2 }
- ${ 'Set Roll-off from 0.1 to 1' and 0.1 <= rolloff <= 1 }

templates:
    imports: |-
        % if sample_rate._param.value == 'samp_rate' and not any(\
        block.name == 'samp_rate' for block in sample_rate._param.parent_flowgraph.get_enabled_blocks()):
        samp_rate = 2e6  # for a flowgraph that has no such variable
        % endif
        from gnuradio import dscdma
    make: |-
        dscdma.excision(
            ${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() },
            ${sample_rate},
            chip_rate=${chip_rate} or None,
            pulse=${pulse},
            rolloff=${rolloff},
            intermediate_frequency=${intermediate_frequency},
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
    - >-
        set_code(${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() })
    - set_intermediate_frequency(${intermediate_frequency})
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Removes tones, hopping tones, sweeps and pulses, with Fourier windows that it chooses itself. It leaves CDMA users alone, however strong. The Synchronizer and the packet receivers have this stage inside.

    Input
      in: samples, two or more for each chip.
    Output
      out: the same samples and tags, less the jammer. Without one they are unchanged, except that NaN and Inf become 0.
    Parameters
      Code: any code of the users to spare. Only its length counts.
      Chip Rate and Chip Pulse: the usual ones are a satellite system's own, or else 1e6 and root raised cosine.
      IF: where the signal is centred.

    A slider or a chooser can change Code and IF while running.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
