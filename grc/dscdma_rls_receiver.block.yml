id: dscdma_rls_receiver
label: RLS Receiver
category: '[DS-CDMA]/Receivers'
flags: [python]

parameters:
-   id: signature
    label: Code
    dtype: string
    default: '"gold5:3"'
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
-   id: modulation
    label: Modulation
    dtype: enum
    default: '"bpsk"'
    options: ['"bpsk"', '"qpsk"']
    option_labels: ['BPSK', 'QPSK']
    hide: ${ 'part' if 'bpsk' in modulation else 'none' }
-   id: pilots
    label: Pilot Spacing (0 = as tagged)
    dtype: int
    default: '0'
    hide: ${ 'none' if pilots else 'part' }
-   id: differential
    label: Differential
    dtype: bool
    default: 'False'
    hide: ${ 'none' if differential else 'part' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: forgetting
    label: Forgetting
    dtype: real
    default: '0.999'
-   id: regularization
    label: Regularization
    dtype: real
    default: '1.0'
    hide: part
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
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
-   id: margin
    label: Margin (chips)
    dtype: int
    default: '0'
    hide: ${ 'none' if margin else 'part' }
-   id: input_antennas
    label: Input's Antennas (0 = same)
    category: Options
    dtype: int
    default: '0'
    hide: part
-   id: input_margin
    label: Input's Margin (0 = same)
    category: Options
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: >-
        ${ samples_per_chip * (input_antennas or antennas) * (2 * (input_margin or margin) + (
        (lambda kind, size, index: dict(
        gps=1023, sbas=1023, qzss=1023, glonass=511, barker=int(index or 2), zc=int(size or 0),
        random=int(size or 0), walsh=2**int(size or 0),
        **dict.fromkeys(['gold', 'mseq', 'kasami'], 2**int(size or 0) - 1)).get(kind))(
        *__import__('re').match(r' *([a-z]+)(\d{0,4}) *: *[-+]?(\d+) *$|', signature.lower()).groups()) or length)) }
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
- >-
    ${ 'Set Antennas from 1 to 16, and Margin to 0 or more' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.window(signature, samples_per_chip, antennas, margin)) }
- ${ 'Set the antennas of the input from Antennas to 16, or to 0' and antennas <= (input_antennas or antennas) <= 16 }
- ${ 'Set the margin of the input from Margin to 2047, or to 0' and margin <= (input_margin or margin) <= 2047 }
- ${ 'Set Report Interval from 1 to 10^9' and 1 <= report_interval <= 10**9 }
- ${ 'Set Samples a Chip to 1 or 2' and samples_per_chip in (1, 2) }
- ${ 'Set Training Symbols from 0 to 2^53' and 0 <= training_length <= 2**53 }
- ${ 'Set Seed from 0 to 4294967295' and 0 <= seed <= 2**32 - 1 }
- ${ 'Set Forgetting above 0, up to 1' and 0 < forgetting <= 1 }
- ${ 'Set Regularization from 1e-20 to 1e20' and 1e-20 <= regularization <= 1e20 }
- ${ 'Set Pilot Spacing from 2 to 64, or to 0' and (pilots == 0 or 2 <= pilots <= 64) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.rls_receiver(
            ${ signature if signature().partition(':')[2].strip(' +-').isdigit() else '(%s)' % signature() },
            forgetting=${forgetting},
            regularization=${regularization},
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
            modulation=${modulation},
            pilots=${pilots} or None,
            differential=bool(${differential}),
            antennas=${antennas},
            margin=${margin},
            input_antennas=${input_antennas} or None,
            input_margin=${input_margin} or None,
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
        set_signature(${ signature if signature().partition(':')[2].strip(' +-').isdigit() else '(%s)' % signature() })
    - set_freeze(bool(${freeze}))
    - >-
        configure(**{'forgetting': ${forgetting}})
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Suppresses other users with recursive least squares, in a numerically stable QR form.

    Input
      chips: a vector of N chips for each symbol. A "retrain" tag restarts training.
      train: the symbols sent. Left open, they are the sequence of a source with the same Seed.
      command: reset, freeze, retrain, or a new value for a parameter that is live.
    Output
      soft: one soft symbol for each vector; its real part's sign is the bit. QPSK has a second bit in
        the imaginary part.
      status: taps, mse and update_rate, every Report Interval symbols.
    Parameters
      Code: a name, a variable, or a list of real or complex chips. Names are like gold5:3, mseq7:0,
        walsh4:3, kasami6:1, zc31:3, random31:7, barker:11, gps:26, sbas:120, qzss:194 and glonass:-3.
        A name sets the vector length. A list's length is under Options.
      Training: always, or for so many symbols and then on its own decisions. 0 symbols is no training.
      Forgetting: gamma.
      Regularization: the pull towards the code at the start, in units of input power.
      Antennas and Margin: the vector then holds N + 2 Margin chips of each antenna in turn, with the
        symbol in the middle. If the source gives more, as for a comparison, say what it gives under Options.
      Samples a Chip: 2 behind a Stream Receiver, whose vectors hold 2N values.
      Freeze: applies the filter without adapting.
      Widely Linear: treats real and imaginary parts separately, for users with steady phases.
      Arithmetic: Real drops the imaginary part of the input.
      Saved State: a file from save_state() to continue from; its options replace these.
      Modulation: give the source, the receivers and the meters the same.
      Pilot Spacing: every so many symbols are known, which keeps the output's sign through fades.
      Differential: the output is the change from each symbol to the next. Behind our sources and the
        Stream Receiver, a tag sets both.

    A slider or a chooser can change Code, Freeze and Forgetting while running.
    A new Code must be as long as the first.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
