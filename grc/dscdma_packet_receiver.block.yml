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
    label: Filter Options (at start)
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

documentation: |-
    Finds the packets sent with one code, suppresses other transmitters, and checks the CRC.
    It takes plain and coded frames alike.

    Input
      samples: two or more for each chip, whole or not.
    Output
      pdus: each good payload, with code, sample, sinr_db, frequency_hz and demodulator as metadata.
        The demodulator is the one whose SINR that is: the rake, or under strong interference the
        Algorithm.
      report: counts, SINR and packet error rate, for the dashboard.
    Parameters
      Code and Chip Rate: as at the transmitter.
      Filter Options: a dictionary for the algorithm, such as dict(rank=10).
      IF: where the signal is centred. Max Offset: how far each way to search. None is 5 % of the
        Chip Rate, or up to 20 kHz on a slow link.
      Name: labels the reports.

file_format: 1
