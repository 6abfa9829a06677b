id: dscdma_packet_transmitter
label: DS-CDMA Packet Transmitter
category: '[DS-CDMA]/Radio'
# Its messages pace it, so Companion need not ask for a Throttle.
flags: [python, throttle]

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
    label: Chip Rate (Hz)
    dtype: real
    default: '1e6'
-   id: fec
    label: Error Correction
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: none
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
-   id: continuous
    label: Continuous
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if continuous else 'part' }

inputs:
-   id: pdus
    domain: message

outputs:
-   label: samples
    domain: stream
    dtype: complex

asserts:
- >-
    ${ 'Give a Code of real chips, such as gold5:3' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.packet_code(code)) }
- >-
    ${ 'Set the Sample Rate to between 2 and 1000 times the Chip Rate'
    and 0 < 1.9 * chip_rate <= sample_rate <= min(1000 * chip_rate, 1e11) }
- ${ 'Set Peak Amplitude above 0, up to 1' and 0 < amplitude <= 1 }
- ${ 'Set Gap from 0 to 60' and 0 <= gap <= 60 }

templates:
    imports: |-
        % if sample_rate._param.value == 'samp_rate' and not any(\
        block.name == 'samp_rate' for block in sample_rate._param.parent_flowgraph.get_enabled_blocks()):
        samp_rate = 2e6  # for a flowgraph that has no such variable
        % endif
        from gnuradio import dscdma
    make: |-
        dscdma.packet_transmitter(
            ${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() },
            ${sample_rate},
            chip_rate=${chip_rate},
            amplitude=${amplitude},
            gap=${gap},
            fec=bool(${fec}),
            continuous=bool(${continuous}),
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
    - set_gap(${gap})
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Frames, spreads and shapes each PDU into one burst. Transmitting on the air is regulated.

    Input
      pdus: byte PDUs of up to 1500 bytes, or strings.
    Output
      samples: bursts with packet_len, tx_sob and tx_eob tags. Nothing is produced between bursts.
        For a UHD sink, set its TSB tag name to "packet_len". For a Soapy sink, set a Gap.
    Parameters
      Code: a name such as gold5:3, or a list of real chips. Give each link its own.
      Sample Rate: two or more times the Chip Rate, whole or not.
      Error Correction: sends coded frames, which take twice as long and need less SNR.
      Peak Amplitude: no sample exceeds it.
      Gap: silence that ends each burst, and pushes it out of a radio that ignores burst tags.
      Continuous: sends silence between bursts, and no tags. Set it in front of an Add, which would wait
        for an idle transmitter. With no radio, the flowgraph then needs a Throttle.

    A slider or a chooser can change Code and Gap while running.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
