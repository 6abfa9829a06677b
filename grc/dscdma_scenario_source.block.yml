id: dscdma_scenario_source
label: DS-CDMA Scenario Source
category: '[DS-CDMA]/Simulation'
flags: [python, throttle]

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
-   id: origin
    label: Other Users
    dtype: enum
    default: 'fields'
    options: ['fields', 'file']
    option_labels: ['From these fields', 'From a scenario file']
    hide: part
-   id: path
    label: Scenario File
    dtype: file_open
    default: ''
    hide: ${ 'none' if origin == 'file' else 'all' }
-   id: count_a
    label: Interferers
    dtype: int
    default: '3'
    hide: ${ 'none' if origin == 'fields' else 'all' }
-   id: power_a
    label: Their Power (dB)
    dtype: real
    default: '6'
    hide: ${ 'all' if origin == 'file' else 'none' if count_a else 'part' }
-   id: join_a
    label: Join at Symbol
    dtype: int
    default: '0'
    hide: ${ 'all' if origin == 'file' else 'none' if count_a and join_a else 'part' }
-   id: leave_a
    label: Leave at (0 = never)
    dtype: int
    default: '0'
    hide: ${ 'all' if origin == 'file' else 'none' if count_a and leave_a else 'part' }
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '15'
    hide: ${ 'none' if origin == 'fields' else 'all' }
-   id: symbol_rate
    label: Symbols a Second
    dtype: real
    default: '1000'
-   id: count_b
    label: More Interferers
    category: Second Group
    dtype: int
    default: '0'
    hide: ${ 'all' if origin == 'file' else 'none' if count_b else 'part' }
-   id: power_b
    label: Their Power (dB)
    category: Second Group
    dtype: real
    default: '20'
    hide: ${ 'all' if origin == 'file' else 'none' if count_b else 'part' }
-   id: join_b
    label: Join at Symbol
    category: Second Group
    dtype: int
    default: '0'
    hide: ${ 'all' if origin == 'file' else 'none' if count_b and join_b else 'part' }
-   id: leave_b
    label: Leave at (0 = never)
    category: Second Group
    dtype: int
    default: '0'
    hide: ${ 'all' if origin == 'file' else 'none' if count_b and leave_b else 'part' }
-   id: modulation
    label: Modulation
    dtype: enum
    default: 'None'
    options: ['None', '"bpsk"', '"qpsk"']
    option_labels: ['BPSK, or the file''s', 'BPSK', 'QPSK']
    hide: ${ 'none' if 'qpsk' in modulation else 'part' }
-   id: pilots
    label: Pilot Spacing (0 = none, or the file's)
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
-   id: symbols
    label: Symbols (0 = endless)
    category: Options
    dtype: int
    default: '0'
    hide: ${ 'none' if symbols else 'part' }
-   id: periodic
    label: Periodic
    category: Options
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if periodic else 'part' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'none' if antennas > 1 else 'part' }
-   id: margin
    label: Margin (chips)
    dtype: int
    default: '0'
    hide: ${ 'none' if margin else 'part' }

inputs:
-   id: command
    domain: message
    optional: true

outputs:
-   label: chips
    domain: stream
    dtype: complex
    vlen: >-
        ${ antennas * (2 * margin + ((lambda kind, size, index: dict(
        gps=1023, sbas=1023, qzss=1023, glonass=511, barker=int(index or 2), zc=int(size or 0),
        random=int(size or 0), walsh=2**int(size or 0),
        **dict.fromkeys(['gold', 'mseq', 'kasami'], 2**int(size or 0) - 1)).get(kind))(
        *__import__('re').match(r' *([a-z]+)(\d{0,4}) *: *[-+]?(\d+) *$|', code.lower()).groups()) or length)) }
-   label: symbols
    domain: stream
    dtype: complex
    optional: true

asserts:
- >-
    ${ 'Give a Code such as gold5:3, or a list of chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.scenario(
    code, path * (origin == 'file'), [(count_a, 0, 0, None, 'A'), (count_b, 0, 0, None, 'B')] *
    (origin == 'fields'), antennas, margin)) }
- ${ 'Choose a Scenario File' and (origin == 'fields' or path) }
- ${ 'Set Interferers from 0 to 255' and 0 <= count_a <= 255 }
- ${ 'Set Their Power from -120 to 120' and -120 <= power_a <= 120 }
- >-
    ${ 'Set Join to 0 or more, and Leave to a later symbol or to 0'
    and 0 <= join_a < (leave_a or 2**53) <= 2**53 }
- ${ 'Set More Interferers from 0 to 255' and 0 <= count_b <= 255 }
- ${ 'Set Their Power from -120 to 120' and -120 <= power_b <= 120 }
- >-
    ${ 'Set Join to 0 or more, and Leave to a later symbol or to 0'
    and 0 <= join_b < (leave_b or 2**53) <= 2**53 }
- ${ 'Set SNR to -60 dB or more' and snr_db >= -60 }
- >-
    ${ 'Set Symbols a Second from 1 to 1e9, or to 0 for full speed'
    and (symbol_rate == 0 or 1 <= symbol_rate <= 1e9) }
- ${ 'Set Seed from 0 to 4294967295' and 0 <= seed <= 2**32 - 1 }
- ${ 'Set Symbols from 0 to 2^53' and 0 <= symbols <= 2**53 }
- ${ 'Set Pilot Spacing from 2 to 64, or to 0' and (pilots == 0 or 2 <= pilots <= 64) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.scenario_source(
            ${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() },
        % if origin == 'file':
            path=${path},
        % else:
            dscdma.interferers(${count_a}, ${power_a}, ${join_a}, ${leave_a} or None, 'A')
            + dscdma.interferers(${count_b}, ${power_b}, ${join_b}, ${leave_b} or None, 'B'),
            snr_db=${snr_db},
        % endif
            seed=${seed},
            symbols=${symbols} or None,
            symbol_rate=${symbol_rate} or None,
            periodic=bool(${periodic}),
            modulation=${modulation},
            pilots=${pilots} or None,
            differential=bool(${differential}) or None,
            antennas=${antennas},
            margin=${margin},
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
    - |-
        ## In capitals, because Companion shows a field as live if it is spelled here.
        % if context['ORIGIN'.lower()] == 'fields':
        set_interferers(dscdma.interferers(${count_a}, ${power_a}, ${join_a}, ${leave_a} or None, 'A') \
        + dscdma.interferers(${count_b}, ${power_b}, ${join_b}, ${leave_b} or None, 'B'))\
        % endif
    - |-
        ## In capitals, because Companion shows a field as live if it is spelled here.
        % if context['ORIGIN'.lower()] == 'fields':
        set_snr_db(${snr_db})\
        % endif
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Simulates a wanted user among interferers and noise, from plain fields or a scenario file.
    It paces itself, so it needs no Throttle.

    Input
      command: a dictionary or pair with snr_db, add_user, change_user or remove_user.
    Output
      chips: a vector of N chips for each symbol, with a "channel" tag at each change.
      symbols: the wanted user's symbols. Receivers and meters with the same Seed need no wire.
    Parameters
      Code: a name, a variable, or a list of real or complex chips. Names are like gold5:3, mseq7:0,
        walsh4:3, kasami6:1, zc31:3, random31:7, barker:11, gps:26, sbas:120, qzss:194 and glonass:-3.
        A name sets the vector length. A list's length is under Options.
      Interferers: how many. They take other codes of the same family, and random delays, phases and directions.
      Their Power: of each, over the wanted user's.
      Join and Leave: the symbols at which the group comes and goes.
      Second Group: more interferers, with a power and times of their own.
      SNR: A^2 over the noise variance in each real dimension, or 2 Eb/N0.
      Scenario File: supplies the users, jammers and SNR. This block's Code, Seed and Antennas replace
        the file's, so give the receivers the same. The file's length and receivers are not used.
      Symbols a Second: 0 runs at full speed, as it must in front of a radio.
      Antennas: a line at half a wavelength. The SNR holds at each.
      Margin: chips on each side of the symbol. A vector holds N + 2 Margin chips of each antenna in turn.
      Periodic: set it to feed a Stream Transmitter, so that a receiver can find its place.
      Modulation: give the source, the receivers and the meters the same.
      Pilot Spacing: receivers may know every so many symbols, which keeps their sign through fades.
      Differential: the data are the changes from each symbol to the next. A tag tells receivers and meters of both.

    A slider can change the SNR and both groups of interferers while running.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
