id: dscdma_synchronizer
label: DS-CDMA Synchronizer
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: string
    default: '"gold5:3"'
-   id: length
    label: Length of a Chip List
    category: Options
    dtype: int
    default: '31'
    hide: part
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: chip_rate
    label: Chip Rate (0 = usual)
    dtype: real
    default: '0'
    hide: ${ 'none' if chip_rate else 'part' }
-   id: pulse
    label: Chip Pulse
    dtype: enum
    default: 'None'
    options: ['None', '"rrc"', '"rectangular"']
    option_labels: ['Usual for the code', 'Root raised cosine', 'Rectangular']
    hide: ${ 'part' if pulse == 'None' else 'none' }
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.5'
    hide: ${ 'all' if 'rectangular' in pulse else 'part' }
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
    category: Options
    dtype: real
    default: '1e-6'
    hide: part
-   id: dwell
    label: Dwell (periods)
    category: Options
    dtype: raw
    default: 'None'
    hide: ${ 'part' if dwell is None else 'none' }
-   id: excision
    label: Excision
    category: Options
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: loop_bandwidth
    label: Loop Bandwidth
    category: Options
    dtype: real
    default: '0.02'
    hide: part
-   id: report_interval
    label: Report Interval
    category: Options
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
    vlen: >-
        ${ (lambda kind, size, index: dict(
        gps=1023, sbas=1023, qzss=1023, glonass=511, barker=int(index or 2), zc=int(size or 0),
        random=int(size or 0), walsh=2**int(size or 0),
        **dict.fromkeys(['gold', 'mseq', 'kasami'], 2**int(size or 0) - 1)).get(kind))(
        *__import__('re').match(r' *([a-z]+)(\d{0,4}) *: *[-+]?(\d+) *$|', code.lower()).groups()) or length }
-   id: status
    domain: message
    optional: true

asserts:
- >-
    ${ 'Give a Code such as gold5:3, or a list of chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.search(
    code, (sample_rate, chip_rate), max_offset, dwell)) }
- >-
    ${ 'Keep the IF within half the Sample Rate of 0'
    and abs(intermediate_frequency) <= sample_rate / 2 }
- ${ 'Set Roll-off from 0.1 to 1' and 0.1 <= rolloff <= 1 }
- ${ 'Set False Alarm from 1e-15 to 0.1' and 1e-15 <= false_alarm <= 0.1 }
- ${ 'Set Loop Bandwidth from 1e-4 to 0.1' and 1e-4 <= loop_bandwidth <= 0.1 }
- ${ 'Set Report Interval from 1 to 10^9' and 1 <= report_interval <= 10**9 }

templates:
    imports: |-
        % if sample_rate._param.value == 'samp_rate' and not any(\
        block.name == 'samp_rate' for block in sample_rate._param.parent_flowgraph.get_enabled_blocks()):
        samp_rate = 2e6  # for a flowgraph that has no such variable
        % endif
        from gnuradio import dscdma
    make: |-
        dscdma.synchronizer(
            ${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() },
            ${sample_rate},
            chip_rate=${chip_rate} or None,
            pulse=${pulse},
            rolloff=${rolloff},
            intermediate_frequency=${intermediate_frequency},
            max_offset=${max_offset},
            false_alarm=${false_alarm},
            dwell=${ dwell or None },
            loop_bandwidth=${loop_bandwidth},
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
    Finds one code in a radio's samples, follows its timing and carrier, and searches again if lock is lost.

    Input
      samples: two or more for each chip, whole or not. rx_time, rx_freq and rx_rate tags restart the search.
    Output
      chips: a vector of N chips for each code period, for any receiver; zeros while not locked.
      status: locked, frequency_hz, code_phase_samples and snr_db. A "sync" tag holds the same.
    Parameters
      Code: a name, a variable, or a list of real or complex chips. Names are like gold5:3, mseq7:0,
        walsh4:3, kasami6:1, zc31:3, random31:7, barker:11, gps:26, sbas:120, qzss:194 and glonass:-3.
        A name sets the vector length. A list's length is under Options.
      Chip Rate and Chip Pulse: the usual ones are a satellite system's own, or else 1e6 and root raised cosine.
      IF: where the signal is centred. Max Offset: how far each way from there to search.
        For glonass:K, the IF is where channel 0, at 1602 MHz, lies.
      False Alarm: the chance that one search finds something in noise.
      Dwell: code periods added up in a search. None is 40, or 64 for short codes.
      Excision: removes tones, sweeps and pulses first.
      Loop Bandwidth: of the carrier loop, as a fraction of the symbol rate.

    A slider or a chooser can change Code and IF while running.
    A new Code must be as long as the first.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
