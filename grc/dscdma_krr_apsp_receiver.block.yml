id: dscdma_krr_apsp_receiver
label: KRR-APSP Receiver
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
-   id: variant
    label: Variant
    dtype: enum
    default: '"robust"'
    options: ['"robust"', '"paper"']
    option_labels: ['Robust', 'Paper']
-   id: rank
    label: Rank D
    dtype: raw
    default: 'None'
    hide: ${ 'part' if rank is None else 'none' }
-   id: projections
    label: Projections q
    dtype: raw
    default: 'None'
    hide: ${ 'part' if projections is None else 'none' }
-   id: order
    label: Order r
    dtype: raw
    default: 'None'
    hide: ${ 'part' if order is None else 'none' }
-   id: step
    label: Step
    dtype: raw
    default: 'None'
    hide: ${ 'part' if step is None else 'none' }
-   id: error_bound
    label: Error Bound
    dtype: raw
    default: 'None'
    hide: ${ 'part' if error_bound is None else 'none' }
-   id: refresh
    label: Refresh m
    dtype: raw
    default: 'None'
    hide: ${ 'part' if refresh is None else 'none' }
-   id: forgetting
    label: Forgetting
    dtype: raw
    default: 'None'
    hide: ${ 'part' if forgetting is None else 'none' }
-   id: weights
    label: Weights
    dtype: raw
    default: 'None'
    hide: ${ 'part' if weights is None else 'none' }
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
-   id: change
    domain: message
    optional: true

asserts:
- ${ (length == (1023 if 'gps' in signature.lower() else 2 ** int(signature.lower().split(chr(58))[0].strip()[4:]) - 1)) if isinstance(signature, str) else length == len(signature) }
- ${ report_interval >= 1 }
- ${ training_length >= 0 }
- ${ 0 <= seed < 2**32 }
- ${ rank is None or 1 <= rank <= 256 }
- ${ projections is None or 1 <= projections <= 256 }
- ${ order is None or 1 <= order <= 64 }
- ${ step is None or 0 <= step <= 2 }
- ${ error_bound is None or error_bound >= 0 }
- ${ refresh is None or refresh >= 1 }
- ${ forgetting is None or 0 < forgetting <= 1 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.krr_apsp_receiver(
            ${signature},
            variant=${variant},
            rank=${rank},
            projections=${projections},
            order=${order},
            step=${step},
            error_bound=${error_bound},
            refresh=${refresh},
            forgetting=${forgetting},
            weights=${weights},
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
    - configure(step=${step})
    - configure(error_bound=${error_bound})
    - configure(refresh=${refresh})
    - configure(forgetting=${forgetting})

documentation: |-
    Suppresses other users by parallel subgradient projections in a Krylov subspace.

    Input
      chips: a vector of N chips for each symbol. A "retrain" tag restarts training.
      train: the symbols sent. Left open, they are the sequence of a source with the same Seed.
      command: reset, freeze, retrain, or a new value for a parameter that is live.
    Output
      soft: one soft symbol for each vector; its real part's sign is the bit.
      status: taps, mse and update_rate, every Report Interval symbols.
      change: the symbol at which the robust variant saw a user join or leave.
    Parameters
      Code: a name in quotes, such as "gold5:3" or "gps:26", or a list of chips.
      Code Length: N, which must match the code.
      Variant: Robust needs no tuning. Paper is Table I of Yukawa, de Lamare and Yamada.
      Rank, Projections, Order, Step (lambda), Error Bound (rho), Refresh, Forgetting (gamma), Weights:
        None takes the variant's default, which for Paper is 5, 5, 1, 0.02, 0.1, 10, 0.999 and equal.
        Step, Error Bound, Refresh and Forgetting are live.
      Training: always, or for so many symbols and then on its own decisions. 0 symbols is no training.
      Freeze: applies the filter without adapting. Live.
      Widely Linear: treats real and imaginary parts separately, for users with steady phases.
      Arithmetic: Real drops the imaginary part of the input.
      Saved State: a file from save_state() to continue from; its options replace these.

file_format: 1
