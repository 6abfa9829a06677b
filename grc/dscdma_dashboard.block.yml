id: dscdma_dashboard
label: DS-CDMA Dashboard
category: '[DS-CDMA]/Instruments'
flags: [python]

parameters:
-   id: title
    label: Title
    dtype: string
    default: ''
-   id: history
    label: History
    dtype: int
    default: '400'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: report
    domain: message

asserts:
- ${ 2 <= history <= 100000 }

templates:
    imports: from gnuradio import dscdma
    make: |-
        <%
            win = 'self._%s_win' % id
        %>\
        dscdma.dashboard(${title}, history=${history})
        ${win} = self.${id}.widget()
        ${gui_hint() % win}

documentation: |-
    Plots SINR and error rate against time, with the MMSE bound and a marker where users join or leave.
    It draws the exact SINR where there is one, and otherwise the estimate.

    Input
      report: from any number of Link Meters, Packet Receivers and Synchronizers.
    Parameters
      History: how many reports of each name stay on screen.

file_format: 1
