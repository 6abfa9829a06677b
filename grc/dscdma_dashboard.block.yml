id: dscdma_dashboard
label: DS-CDMA Dashboard
category: '[DS-CDMA]/Instruments'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: history
    label: History
    dtype: int
    default: '400'
    hide: part
-   id: sinr_axis
    label: SINR Axis
    dtype: enum
    default: 'automatic'
    options: ['automatic', 'fixed']
    option_labels: ['Automatic', 'Fixed']
    hide: part
-   id: sinr_min
    label: Lowest SINR (dB)
    dtype: real
    default: '-5'
    hide: ${ 'part' if sinr_axis == 'fixed' else 'all' }
-   id: sinr_max
    label: Highest SINR (dB)
    dtype: real
    default: '20'
    hide: ${ 'part' if sinr_axis == 'fixed' else 'all' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: report
    domain: message
-   id: pdus
    domain: message
    optional: true

asserts:
- ${ 'Set History from 2 to 100000' and 2 <= history <= 100000 }
- >-
    ${ 'Set the Lowest SINR below the Highest, and both within 200 dB of 0'
    and -200 <= sinr_min < sinr_max <= 200 }

templates:
    imports: |-
        from PyQt5 import Qt
        from gnuradio import dscdma
    make: |-
        <%
            win = 'self._%s_win' % id
        %>\
        dscdma.dashboard(
            ${title},
            history=${history},
        % if sinr_axis == 'fixed':
            sinr_range=(${sinr_min}, ${sinr_max}),
        % endif
        )
        ${win} = self.${id}.widget()
        ${gui_hint() % win}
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
    Plots SINR and error rate against time, with each link's state, its soft symbols, and each user's
    power before and after the filter. It draws the exact SINR where there is one.

    The wheel zooms, a dragged box zooms and pauses, the right button goes back, and the middle button
    opens a menu. A click on a name hides its trace.

    Input
      report: from any number of Link Meters, Packet Receivers, Gateways and Synchronizers.
      pdus: byte PDUs, of which the latest are shown as text.
    Parameters
      History: how many reports of each sender stay on screen.
      SINR Axis: Fixed holds it between the two limits.

file_format: 1
