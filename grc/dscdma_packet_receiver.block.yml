id: dscdma_packet_receiver
label: DS-CDMA Packet Receiver
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: '"gold5:3"'
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '2e6'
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
    hide: part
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
- ${ sample_rate >= 1.9 * chip_rate > 0 }
- ${ abs(intermediate_frequency) <= sample_rate / 2 }
- ${ max_offset is None or 0 <= max_offset <= chip_rate / 4 }
- ${ isinstance(options, dict) }
- ${ 1 <= len(name) <= 100 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.packet_receiver(
            ${code},
            ${sample_rate},
            chip_rate=${chip_rate},
            intermediate_frequency=${intermediate_frequency},
            max_offset=${max_offset},
            name=${name},
            algorithm=${algorithm},
        % if 'krr' in str(algorithm):
            variant=${variant},
        % endif
            **${options},
        )

documentation: |-
    Finds the packets sent with one code, suppresses other transmitters, and checks the CRC.

    Input
      samples: two or more for each chip, whole or not.
    Output
      pdus: each good payload, with sinr_db, frequency_hz and sample as metadata.
      report: counts, SINR and packet error rate, for the dashboard.
    Parameters
      Code and Chip Rate: as at the transmitter.
      Filter Options: a dictionary for the algorithm, such as dict(rank=10).
      IF: where the signal is centred. Max Offset: how far each way to search; None is 5 % of the Chip Rate.
      Name: labels the reports.

file_format: 1
