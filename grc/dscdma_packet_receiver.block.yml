id: dscdma_packet_receiver
label: DS-CDMA Packet Receiver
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
    label: Chip Rate (Hz)
    dtype: real
    default: '1e6'
-   id: algorithm
    label: Algorithm
    dtype: enum
    default: '"krr_apsp"'
    options: ['"krr_apsp"', '"cgrrf"', '"matched_filter"', '"nlms"', '"rls"']
    option_labels: ['KRR-APSP', 'CGRRF', 'Matched filter', 'NLMS', 'RLS']
-   id: variant
    label: Variant
    dtype: enum
    default: '"robust"'
    options: ['"robust"', '"paper"']
    option_labels: ['Robust', 'Paper']
    hide: ${ 'none' if 'krr' in str(algorithm) else 'all' }
-   id: options
    label: Filter Options
    dtype: raw
    default: '{}'
    hide: ${ 'none' if options else 'part' }
-   id: intermediate_frequency
    label: IF (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if intermediate_frequency else 'part' }
-   id: max_offset
    label: Max Offset (Hz)
    dtype: raw
    default: 'None'
    hide: ${ 'part' if max_offset is None else 'none' }
-   id: name
    label: Name
    dtype: string
    default: 'packets'
    hide: part

inputs:
-   label: samples
    domain: stream
    dtype: complex

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: report
    domain: message
    optional: true

asserts:
- >-
    ${ 'Give a Code of real chips, such as gold5:3' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.packet_code(code)) }
- >-
    ${ 'Keep IF and Max Offset within the band' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.packet_reception(
    code, (sample_rate, chip_rate), intermediate_frequency, max_offset)) }
- >-
    ${ 'Give Filter Options as a dictionary' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.filter_options(algorithm, options)) }
- >-
    ${ 'Give a Name of 1 to 100 printable characters'
    and 1 <= len(name) <= 100 and name.isprintable() }

templates:
    imports: |-
        % if sample_rate._param.value == 'samp_rate' and not any(\
        block.name == 'samp_rate' for block in sample_rate._param.parent_flowgraph.get_enabled_blocks()):
        samp_rate = 2e6  # for a flowgraph that has no such variable
        % endif
        from gnuradio import dscdma
    make: |-
        dscdma.packet_receiver(
            ${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() },
            ${sample_rate},
            chip_rate=${chip_rate},
            intermediate_frequency=${intermediate_frequency},
            max_offset=${ max_offset or None },
            name=${name},
            algorithm=${algorithm},
        % if 'krr' in str(algorithm):
            variant=${variant},
        % endif
            **((${options}) or {}),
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
    Finds the packets sent with one code, suppresses other transmitters, and checks the CRC.
    It takes plain and coded frames alike.

    Input
      samples: two or more for each chip, whole or not.
    Output
      pdus: each good payload, with code, sample, sinr_db, frequency_hz and demodulator as metadata.
        The demodulator is the one whose SINR that is: the rake, or under strong interference the
        Algorithm.
      report: counts, SINR and packet error rate, for the dashboard. While nothing is heard, it says why.
    Parameters
      Code and Chip Rate: as at the transmitter.
      Filter Options: a dictionary for the algorithm, such as dict(rank=10).
      IF: where the signal is centred. Max Offset: how far each way to search. None is 5 % of the
        Chip Rate, or up to 20 kHz on a slow link.
      Name: labels the reports.

    A slider or a chooser can change Code and IF while running.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
