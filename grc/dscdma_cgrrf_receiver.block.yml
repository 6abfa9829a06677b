id: dscdma_cgrrf_receiver
label: CGRRF Receiver
category: '[DS-CDMA]/Receivers'
flags: [python]

parameters:
-   id: signature
    label: Code
    dtype: string
    default: '"gold5:3"'
    options: ['"gold5:3"', '"gold6:3"', '"gold7:3"', '"gold9:3"', '"gold10:3"', '"gold11:3"', '"gps:26"']
    option_labels: ['gold5:3', 'gold6:3', 'gold7:3', 'gold9:3', 'gold10:3', 'gold11:3', 'gps:26']
-   id: length
    label: Length of a Chip List
    category: Options
    dtype: int
    default: '31'
    hide: part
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
-   id: rank
    label: Rank D (at start)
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
-   id: samples_per_chip
    label: Samples a Chip
    dtype: int
    default: '1'
    options: ['1', '2']
    option_labels: ['1', '2']
    hide: ${ 'part' if samples_per_chip == 1 else 'none' }
-   id: freeze
    label: Freeze
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: widely_linear
    label: Widely Linear
    category: Options
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if widely_linear else 'part' }
-   id: dtype
    label: Arithmetic
    category: Options
    dtype: enum
    default: '"complex64"'
    options: ['"complex64"', '"float32"']
    option_labels: ['Complex', 'Real']
    hide: part
-   id: state_file
    label: Saved State
    category: Options
    dtype: file_open
    default: ''
    hide: ${ 'none' if state_file else 'part' }
-   id: report_interval
    label: Report Interval
    category: Options
    dtype: int
    default: '100'
    hide: part

inputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: >-
        ${ samples_per_chip * (
        dict(gold5=31, gold6=63, gold7=127, gold9=511, gold10=1023, gold11=2047, gps=1023)
        .get(signature.lower().partition(':')[0].strip(), length)) }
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
- >-
    ${ 'Give a Code such as gold5:3, or a list of chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.signature(signature, 'float' in dtype)) }
- ${ 'Set Report Interval from 1 to 10^9' and 1 <= report_interval <= 10**9 }
- ${ 'Set Samples a Chip to 1 or 2' and samples_per_chip in (1, 2) }
- ${ 'Set Training Symbols from 0 to 2^53' and 0 <= training_length <= 2**53 }
- ${ 'Set Seed from 0 to 4294967295' and 0 <= seed <= 2**32 - 1 }
- ${ 'Set Rank from 1 to 256' and 1 <= rank <= 256 }
- ${ 'Set Refresh from 1 to 10^9' and 1 <= refresh <= 10**9 }
- ${ 'Set Forgetting above 0, up to 1' and 0 < forgetting <= 1 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.cgrrf_receiver(
            ${ signature if signature().partition(':')[2].strip().isdigit() else '(%s)' % signature() },
            rank=${rank},
            refresh=${refresh},
            forgetting=${forgetting},
            samples_per_chip=${samples_per_chip},
        % if training == 'first':
            training_length=${training_length},
        % endif
            seed=${seed},
            freeze=bool(${freeze}),
            widely_linear=bool(${widely_linear}),
            dtype=${dtype},
            state_file=${state_file},
            report_interval=${report_interval},
        )
    callbacks:
    - set_freeze(bool(${freeze}))
    - >-
        configure(**{'refresh': ${refresh}})
    - >-
        configure(**{'forgetting': ${forgetting}})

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
      Code: pick one, or type a name such as gold5:3, a variable, or a list of chips. A name sets the
        vector length: 31 for gold5, 63 for gold6, 127 for gold7 and 1023 for gps. A list's is under Options.
      Training: always, or for so many symbols and then on its own decisions. 0 symbols is no training.
      Rank: conjugate gradient steps. Strong interferers need more.
      Refresh: symbols between solves.
      Forgetting: gamma, of the estimated statistics.
      Samples a Chip: 2 behind a Stream Receiver, whose vectors hold 2N values.
      Freeze: applies the filter without adapting.
      Widely Linear: treats real and imaginary parts separately, for users with steady phases.
      Arithmetic: Real drops the imaginary part of the input.
      Saved State: a file from save_state() to continue from; its options replace these.

    A slider can change Freeze, Refresh and Forgetting while running.
    The other fields are read at the start.

file_format: 1
