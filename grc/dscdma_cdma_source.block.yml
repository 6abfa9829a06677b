id: dscdma_cdma_source
label: DS-CDMA Source
category: '[DS-CDMA]/Simulation'
flags: [python]

parameters:
-   id: users
    label: Users
    dtype: raw
    default: '[dict(code="gold5:3")] + [dict(amplitude=2, delay="random")] * 3'
# Saved flowgraphs hold this. The length now follows from the code.
-   id: length
    label: Code Length
    dtype: int
    default: '31'
    hide: all
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '15'
-   id: modulation
    label: Modulation
    dtype: enum
    default: '"bpsk"'
    options: ['"bpsk"', '"qpsk"']
    option_labels: ['BPSK', 'QPSK']
    hide: ${ 'part' if 'bpsk' in modulation else 'none' }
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
    hide: part
-   id: symbols
    label: Symbols (0 = endless)
    dtype: int
    default: '0'
    hide: ${ 'none' if symbols else 'part' }
-   id: jammers
    label: Jammers
    dtype: raw
    default: '[]'
    hide: ${ 'none' if jammers else 'part' }
-   id: asynchrony
    label: Asynchrony
    dtype: enum
    default: '"delayed"'
    options: ['"delayed"', '"rotated"']
    option_labels: ['Delayed', 'Rotated']
    hide: part
-   id: real
    label: Real Signal
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: periodic
    label: Periodic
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
        ${ antennas * (2 * margin + (lambda code: len(code) if not isinstance(code, str) else
        (lambda kind, size, index: dict(
        gps=1023, sbas=1023, qzss=1023, glonass=511, barker=int(index or 2), zc=int(size or 0),
        random=int(size or 0), walsh=2**int(size or 0),
        **dict.fromkeys(['gold', 'mseq', 'kasami'], 2**int(size or 0) - 1)).get(kind))(
        *__import__('re').match(r' *([a-z]*)(\d{0,4})[ :]*(\d*)', code.lower()).groups()))(
        dict((key.strip().lower(), value) for key, value in users[0].items()).get('code', 'gold5')))
        }
-   label: symbols
    domain: stream
    dtype: complex
    optional: true

asserts:
- >-
    ${ 'Give Users and Jammers as lists of dictionaries' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.users(users, jammers, real, antennas, margin)) }
- ${ 'Set SNR to -60 dB or more' and snr_db >= -60 }
- ${ 'Set Seed from 0 to 4294967295' and 0 <= seed <= 2**32 - 1 }
- ${ 'Set Symbols from 0 to 2^53' and 0 <= symbols <= 2**53 }
- ${ 'Set Pilot Spacing from 2 to 64, or to 0' and (pilots == 0 or 2 <= pilots <= 64) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.cdma_source(
            (${users}),
            snr_db=${snr_db},
            seed=${seed},
            symbols=${symbols} or None,
            jammers=(${jammers}) or [],
            asynchrony=${asynchrony},
            real=bool(${real}),
            periodic=bool(${periodic}),
            modulation=${modulation},
            pilots=${pilots} or None,
            differential=bool(${differential}),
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
        <%
            # Companion would put "self." before a keyword that shares a variable's spelling.
            import ast
            tree = ast.parse(str(users).strip() or '[]')
            for part in ast.walk(tree):
                if isinstance(part, ast.keyword) and part.arg:
                    part.arg, part.value = None, ast.Dict([ast.Constant(part.arg)], [part.value])
        %>set_users(${ ast.unparse(tree) })
    - set_snr_db(${snr_db})
    - |-
        <%
            # Companion would put "self." before a keyword that shares a variable's spelling.
            import ast
            tree = ast.parse(str(jammers).strip() or '[]')
            for part in ast.walk(tree):
                if isinstance(part, ast.keyword) and part.arg:
                    part.arg, part.value = None, ast.Dict([ast.Constant(part.arg)], [part.value])
        %>set_jammers(${ ast.unparse(tree) })
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Simulates K spread users in noise, each described in Python. The first is the wanted one.
    The Scenario Source does the same from plain fields or a file.

    Input
      command: a dictionary or pair with snr_db, add_user, change_user or remove_user.
    Output
      chips: a vector of N chips for each symbol, with a "channel" tag at each change.
      symbols: the wanted user's symbols. Receivers and meters with the same Seed need no wire.
    Parameters
      Users: a list of dictionaries with name, code, amplitude, delay (chips), phase (radians),
        multipath, frequency_offset and doppler (cycles a symbol), direction (degrees), join and leave
        (symbols), and active. N follows from the first one's code, which is a name or a list of chips.
      SNR: A^2 over the noise variance in each real dimension, or 2 Eb/N0.
      Jammers: dictionaries with amplitude, frequency and sweep (cycles a chip), period (chips), duty
        (the part of a period that it is on), direction, join and leave. With no sweep or duty, it is a
        tone. With a bandwidth (cycles a chip) it is noise, which is white at 1.
      Asynchrony: a delayed user puts two symbols in each window; a rotated one, as in the paper, one.
      Real Signal: keeps only the real part, as the paper does.
      Antennas: a line at half a wavelength. The SNR holds at each.
      Margin: chips on each side of the symbol. A vector holds N + 2 Margin chips of each antenna in turn.
      Periodic: set it to feed a Stream Transmitter, so that a receiver can find its place.
      Modulation: give the source, the receivers and the meters the same.
      Pilot Spacing: receivers may know every so many symbols, which keeps their sign through fades.
      Differential: the data are the changes from each symbol to the next. A tag tells receivers and meters of both.

    A slider can change Users, SNR and Jammers while running.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
