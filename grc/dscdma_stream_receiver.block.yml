id: dscdma_stream_receiver
label: DS-CDMA Stream Receiver
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: string
    default: '"gold5:3"'
-   id: length
    label: Code Length
    category: Options
    dtype: int
    default: '31'
    hide: part
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: chip_rate
    label: Chip Rate (Hz)
    dtype: real
    default: '1e6'
-   id: modulation
    label: Modulation
    dtype: enum
    default: '"bpsk"'
    options: ['"bpsk"', '"qpsk"']
    option_labels: ['BPSK', 'QPSK']
    hide: ${ 'part' if 'bpsk' in modulation else 'none' }
-   id: frames
    label: Signal
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['Known symbols', 'Frames of data']
-   id: pilots
    label: Pilot Spacing (0 = none)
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
-   id: intermediate_frequency
    label: IF (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if intermediate_frequency else 'part' }
-   id: max_offset
    label: Max Offset (Hz)
    category: Options
    dtype: raw
    default: 'None'
    hide: part
-   id: excision
    label: Excision
    category: Options
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: report_interval
    label: Report Interval
    category: Options
    dtype: int
    default: '1000'
    hide: part

inputs:
-   label: samples
    domain: stream
    dtype: complex
    multiplicity: ${ antennas if 1 <= antennas <= 16 else 1 }

outputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: >-
        ${ 2 * antennas * (2 * margin + (
        (lambda kind, size, index: dict(
        gps=1023, sbas=1023, qzss=1023, glonass=511, barker=int(index or 2), zc=int(size or 0),
        random=int(size or 0), walsh=2**int(size or 0),
        **dict.fromkeys(['gold', 'mseq', 'kasami'], 2**int(size or 0) - 1)).get(kind))(
        *__import__('re').match(r' *([a-z]+)(\d{0,4}) *: *[-+]?(\d+) *$|', code.lower()).groups()) or length)) }
-   id: status
    domain: message
    optional: true

asserts:
- >-
    ${ 'Give a Code such as gold5:3, and rates that suit it' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.reception(
    code, (sample_rate, chip_rate), intermediate_frequency, max_offset)) }
- >-
    ${ 'Give a Code of 7 to 127 chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.stream_code(code)) }
- >-
    ${ 'Set Antennas from 1 to 16, and Margin to 0 or more' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.window(code, 1, antennas, margin)) }
- ${ 'Set Seed from 0 to 4294967295' and 0 <= seed <= 2**32 - 1 }
- ${ 'Set Report Interval from 1 to 10^9' and 1 <= report_interval <= 10**9 }
- ${ 'Set Pilot Spacing from 2 to 64, or to 0' and (pilots == 0 or 2 <= pilots <= 64) }
- ${ 'With frames, set Pilot Spacing to 0 and Differential to False' and not (str(frames) == 'True' and (pilots or differential)) }

templates:
    imports: |-
        % if sample_rate._param.value == 'samp_rate' and not any(\
        block.name == 'samp_rate' for block in sample_rate._param.parent_flowgraph.get_enabled_blocks()):
        samp_rate = 2e6  # for a flowgraph that has no such variable
        % endif
        from gnuradio import dscdma
    make: |-
        dscdma.stream_receiver(
            ${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() },
            ${sample_rate},
            chip_rate=${chip_rate},
            seed=${seed},
            antennas=${antennas},
            margin=${margin},
            modulation=${modulation},
            frames=${frames},
            pilots=${pilots} or None,
            differential=bool(${differential}),
            intermediate_frequency=${intermediate_frequency},
            max_offset=${ max_offset or None },
            report_interval=${report_interval},
            excision=bool(${excision}),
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
    Finds the wanted user of a periodic source in a radio's samples, beneath far stronger users too, and
    its place and polarity in the known symbols.

    Input
      samples: two or more for each chip, whole or not. There is an input for each antenna.
    Output
      chips: 2N half chips for each symbol, for receivers with 2 Samples a Chip; zeros while not locked.
        Tags tell them and their meters which symbols were sent.
      status: locked, frequency_hz and position, for the dashboard.
    Parameters
      Code, Modulation, Seed and Chip Rate: as at the sending end. With others, nothing is found.
      Antennas: they must share a clock, and need no calibration. Margin: chips on each side of a symbol.
        Each antenna in turn then gives 2(N + 2 Margin) half chips. Give the receivers the same two values.
      IF: where the signal is centred. Max Offset: how near to that the carrier is expected.
        None is 5 % of the Chip Rate.
      Excision: removes tones, sweeps and pulses before the receivers see them.
      Signal: the known symbols of a periodic source, or the frames of a DS-CDMA Framer.
      Pilot Spacing: once locked, the loops and the receivers know only every so many symbols.
      Differential: the receivers and meters take the changes from each symbol to the next for the data.

    A slider or a chooser can change Code and IF while running.
    A new Code must be as long as the first.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
