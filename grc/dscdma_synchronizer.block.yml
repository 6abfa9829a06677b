id: dscdma_synchronizer
label: DS-CDMA Synchronizer
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: '"gold5:3"'
-   id: length
    label: Code Length
    dtype: int
    default: '31'
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '2e6'
-   id: chip_rate
    label: Chip Rate (Hz)
    dtype: real
    default: '1e6'
-   id: pulse
    label: Chip Pulse
    dtype: enum
    default: '"rrc"'
    options: ['"rrc"', '"rectangular"']
    option_labels: ['Root raised cosine', 'Rectangular']
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.5'
    hide: ${ 'part' if 'rrc' in str(pulse) else 'all' }
-   id: intermediate_frequency
    label: IF (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if intermediate_frequency else 'part' }
-   id: max_offset
    label: Max Offset (Hz)
    dtype: real
    default: '10e3'
-   id: false_alarm
    label: False Alarm
    dtype: real
    default: '1e-6'
    hide: part
-   id: dwell
    label: Dwell (periods)
    dtype: raw
    default: 'None'
    hide: part
-   id: loop_bandwidth
    label: Loop Bandwidth
    dtype: real
    default: '0.02'
    hide: part
-   id: report_interval
    label: Report Interval
    dtype: int
    default: '100'
    hide: part

inputs:
-   label: samples
    domain: stream
    dtype: complex

outputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: ${ length }
-   id: status
    domain: message
    optional: true

asserts:
- ${ (length == (1023 if 'gps' in code.lower() else 2 ** int(code.lower().split(chr(58))[0].strip()[4:]) - 1)) if isinstance(code, str) else length == len(code) }
- ${ sample_rate >= 1.9 * chip_rate > 0 }
- ${ 0.1 <= rolloff <= 1 }
- ${ abs(intermediate_frequency) <= sample_rate / 2 }
- ${ 0 <= max_offset <= chip_rate / 4 }
- ${ 0 < false_alarm <= 0.1 }
- ${ dwell is None or 5 <= dwell <= 1000 }
- ${ 1e-4 <= loop_bandwidth <= 0.1 }
- ${ report_interval >= 1 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.synchronizer(
            ${code},
            ${sample_rate},
            chip_rate=${chip_rate},
            pulse=${pulse},
            rolloff=${rolloff},
            intermediate_frequency=${intermediate_frequency},
            max_offset=${max_offset},
            false_alarm=${false_alarm},
            dwell=${dwell},
            loop_bandwidth=${loop_bandwidth},
            report_interval=${report_interval},
        )

documentation: |-
    Finds one code in a radio's samples, follows its timing and carrier, and searches again if lock is lost.

    Input
      samples: two or more for each chip, whole or not. rx_time, rx_freq and rx_rate tags restart the search.
    Output
      chips: a vector of N chips for each code period, for any receiver; zeros while not locked.
      status: locked, frequency_hz, code_phase_samples and snr_db. A "sync" tag holds the same.
    Parameters
      Code: a name in quotes, such as "gold5:3" or "gps:26", or a list of chips.
      Chip Rate and Chip Pulse: for GPS, 1.023e6 and Rectangular.
      IF: where the signal is centred. Max Offset: how far each way from there to search.
      False Alarm: the chance that one search finds something in noise.
      Dwell: code periods added up in a search. None is 40, or 64 for short codes.
      Loop Bandwidth: of the carrier loop, as a fraction of the symbol rate.

file_format: 1
