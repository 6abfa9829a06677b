id: dscdma_radio_check
label: Radio Check
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: radio
    label: Radio Block ID
    dtype: string
    default: radio
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '915e6'
-   id: gain
    label: Gain (dB)
    dtype: real
    default: '0'
-   id: sender
    label: Transmitter ID
    dtype: string
    default: ''
    hide: ${ 'none' if sender else 'part' }

inputs:
-   label: samples
    domain: stream
    dtype: complex
    optional: true

outputs:
-   id: report
    domain: message
    optional: true

asserts:
- >-
    ${ 'Give the IDs of blocks in this flowgraph' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.radio(radio, sender)) }
- ${ 'Set the Sample Rate above 0' and 0 < sample_rate <= 1e11 }
- ${ 'Give the Frequency in Hz, such as 915e6' and sample_rate / 2 <= frequency <= 1e12 }
- ${ 'Set Gain from -200 to 200 dB' and -200 <= gain <= 200 }

templates:
    imports: |-
        % if sample_rate._param.value == 'samp_rate' and not any(\
        block.name == 'samp_rate' for block in sample_rate._param.parent_flowgraph.get_enabled_blocks()):
        samp_rate = 2e6  # for a flowgraph that has no such variable
        % endif
        from gnuradio import dscdma
    make: |-
        dscdma.radio_check(
            self.${ radio() },
            ${sample_rate},
            ${frequency},
            ${gain},
            transmitter=${ 'self.' + sender() if sender() else None },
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
    - set_frequency(${frequency})
    - set_gain(${gain})
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Gives a stock Soapy or UHD block its settings, reads them back and prints them. Drivers clip a
    frequency or ignore a gain without an error; with this block the flowgraph then refuses to start.

    Input
      samples: a source's output, watched for clipping and lost samples. The source also gets a buffer
        that outlasts a pause.
    Output
      report: what the radio hears, for the dashboard, in a flowgraph with none of our receivers.
        Those say for themselves why they find nothing.
    Parameters
      Radio Block ID: the stock source or sink. The settings here replace its own.
      Transmitter ID: a Packet or Stream Transmitter, which is given the rate that the radio really
        has. Receivers take that from the radio's tags.

    A slider can change Frequency and Gain while running.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
