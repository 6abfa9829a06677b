id: dscdma_recording_source
label: Recording Source
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: sample_format
    label: Format
    dtype: string
    default: ''
    options: ['', 'cf32_le', 'ci16_le', 'ci8', 'cu8', 'ri8']
    option_labels: ['From SigMF', 'cf32_le (file sink)', 'ci16_le (UHD)', 'ci8 (HackRF)', 'cu8 (rtl_sdr)', 'ri8']
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '0'
-   id: conjugate
    label: Conjugate
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

outputs:
-   label: samples
    domain: stream
    dtype: complex

asserts:
- ${ sample_rate >= 0 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.recording_source(
            ${path},
            sample_format=${sample_format},
            sample_rate=${sample_rate} or None,
            conjugate=${conjugate},
        )

documentation: |-
    Plays a SigMF recording or a raw file, once.

    Output
      samples: complex, with integers scaled to +-1, and an rx_rate tag on the first.
    Parameters
      File: a .sigmf-meta, .sigmf-data or .sigmf file, or raw samples.
      Format: any SigMF name. Sample Rate: 0 takes it from the SigMF metadata.
      Conjugate: for recorders that store I - jQ.

file_format: 1
