id: dscdma_link_meter
label: Link Meter
category: '[DS-CDMA]/Instruments'
flags: [python]

parameters:
-   id: name
    label: Name
    dtype: string
    default: 'receiver'
-   id: interval
    label: Interval
    dtype: int
    default: '100'
-   id: window
    label: Window
    dtype: int
    default: '1000'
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
-   id: csv_file
    label: CSV File
    dtype: file_save
    default: ''
    hide: part

inputs:
-   label: soft
    domain: stream
    dtype: complex
-   label: sent
    domain: stream
    dtype: complex
    optional: true

outputs:
-   id: report
    domain: message
    optional: true

asserts:
- >-
    ${ 'Give a Name of 1 to 100 printable characters'
    and 1 <= len(name) <= 100 and name.isprintable() }
- ${ 'Set Interval from 1 to 10^6' and 1 <= interval <= 10**6 }
- ${ 'Set Window from 1 to 10000 times the Interval' and 1 <= window <= 10000 * interval }
- ${ 'Set Seed from 0 to 4294967295' and 0 <= seed <= 2**32 - 1 }
- ${ 'Set Pilot Spacing from 2 to 64, or to 0' and (pilots == 0 or 2 <= pilots <= 64) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.link_meter(
            ${name},
            interval=${interval},
            window=${window},
            seed=${seed},
            csv_file=${csv_file},
            modulation=${modulation},
            pilots=${pilots} or None,
            differential=bool(${differential}),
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
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Counts bit errors and measures the SINR, in simulation and behind a radio.

    Input
      soft: a receiver's output.
      sent: the symbols sent. Left open, they are the sequence of a source with the same Seed.
    Output
      report: ber, total_ber and sinr_db, for the dashboard. Behind one of our sources it also holds
        exact_sinr_db, the MMSE filter's SINR as bound_db, widely_linear_bound_db for BPSK, and the active users.
    Parameters
      Name: labels the reports. One that mentions a receiver, such as RLS, gets that receiver's colour.
      Interval: symbols between reports. Window: symbols that each report covers.
      CSV File: if given, a row is written for each report.
      Modulation: give the source, the receivers and the meters the same.
      Pilot Spacing: every so many symbols are known, and are not counted. Differential: the data are the
        changes from each symbol sent to the next. Behind our sources and receivers, a tag sets both.

file_format: 1
