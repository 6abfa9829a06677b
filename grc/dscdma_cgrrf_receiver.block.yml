id: dscdma_cgrrf_receiver
label: CGRRF Receiver
category: '[DS-CDMA]/Receivers'
flags: [python]

parameters:
-   id: signature
    label: Code
    dtype: raw
    default: '"gold5:3"'
-   id: length
    label: Code Length
    dtype: int
    default: '31'
-   id: rank
    label: Rank D
    dtype: int
    default: '5'
-   id: refresh
    label: Refresh m
    dtype: int
    default: '10'
-   id: forgetting
    label: Forgetting
    dtype: real
    default: '0.999'
-   id: training
    label: Training
    dtype: enum
    default: 'always'
    options: ['always', 'first']
    option_labels: ['Always', 'Then decisions']
-   id: training_length
    label: Training Symbols
    dtype: int
    default: '200'
    hide: ${ 'none' if training == 'first' else 'all' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: freeze
    label: Freeze
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: widely_linear
    label: Widely Linear
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if widely_linear else 'part' }
-   id: dtype
    label: Arithmetic
    dtype: enum
    default: '"complex64"'
    options: ['"complex64"', '"float32"']
    option_labels: ['Complex', 'Real']
    hide: part
-   id: state_file
    label: Saved State
    dtype: file_open
    default: ''
    hide: part
-   id: report_interval
    label: Report Interval
    dtype: int
    default: '100'
    hide: part

inputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: ${ length }
-   label: train
    domain: stream
    dtype: complex
    optional: true
-   id: command
    domain: message
    optional: true

outputs:
-   label: soft
    domain: stream
    dtype: complex
-   id: status
    domain: message
    optional: true

asserts:
- ${ (length == (1023 if 'gps' in signature.lower() else 2 ** int(signature.lower().split(chr(58))[0].strip()[4:]) - 1)) if isinstance(signature, str) else length == len(signature) }
- ${ report_interval >= 1 }
- ${ training_length >= 0 }
- ${ 0 <= seed < 2**32 }
- ${ 1 <= rank <= 256 }
- ${ refresh >= 1 }
- ${ 0 < forgetting <= 1 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.cgrrf_receiver(
            ${signature},
            rank=${rank},
            refresh=${refresh},
            forgetting=${forgetting},
        % if training == 'first':
            training_length=${training_length},
        % endif
            seed=${seed},
            freeze=${freeze},
            widely_linear=${widely_linear},
            dtype=${dtype},
            state_file=${state_file},
            report_interval=${report_interval},
        )
    callbacks:
    - set_freeze(${freeze})
    - configure(refresh=${refresh})
    - configure(forgetting=${forgetting})

documentation: |-
    Suppresses other users with a conjugate gradient reduced-rank filter.

    Input
      chips: a vector of N chips for each symbol. A "retrain" tag restarts training.
      train: the symbols sent. Left open, they are the sequence of a source with the same Seed.
      command: reset, freeze, retrain, or a new value for a parameter that is live.
    Output
      soft: one soft symbol for each vector; its real part's sign is the bit.
      status: taps, mse and update_rate, every Report Interval symbols.
    Parameters
      Code: a name in quotes, such as "gold5:3" or "gps:26", or a list of chips.
      Code Length: N, which must match the code.
      Rank: conjugate gradient steps. Strong interferers need more.
      Refresh: symbols between solves. Live.
      Forgetting: gamma, of the estimated statistics. Live.
      Training: always, or for so many symbols and then on its own decisions. 0 symbols is no training.
      Freeze: applies the filter without adapting. Live.
      Widely Linear: treats real and imaginary parts separately, for users with steady phases.
      Arithmetic: Real drops the imaginary part of the input.
      Saved State: a file from save_state() to continue from; its options replace these.

file_format: 1
