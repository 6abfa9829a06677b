id: dscdma_wifi_receiver
label: 802.11b Receiver
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: live
    label: Live Radio
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: none
-   id: intermediate_frequency
    label: IF (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if intermediate_frequency else 'part' }

inputs:
-   label: samples
    domain: stream
    dtype: complex

outputs:
-   id: pdus
    domain: message
    optional: true

asserts:
- ${ 'Set Sample Rate from 19.8e6 to 11e9' and 19.8e6 <= sample_rate <= 11e9 }
- >-
    ${ 'Keep the IF within half the Sample Rate of 0'
    and abs(intermediate_frequency) <= sample_rate / 2 }

templates:
    imports: |-
        % if sample_rate._param.value == 'samp_rate' and not any(\
        block.name == 'samp_rate' for block in sample_rate._param.parent_flowgraph.get_enabled_blocks()):
        samp_rate = 20e6  # for a flowgraph that has no such variable
        % endif
        from gnuradio import dscdma
    make: |-
        dscdma.wifi_receiver(
            ${sample_rate},
            intermediate_frequency=${intermediate_frequency},
            live=bool(${live}),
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
    - set_intermediate_frequency(${intermediate_frequency})
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Receives Wi-Fi (IEEE 802.11b) frames at 1 and 2 Mbit/s, such as beacons, through echoes and beneath
    Bluetooth. Frames at 5.5 and 11 Mbit/s are counted and skipped, and OFDM frames are not seen.

    Input
      samples: one Wi-Fi channel, at 20 MS/s or more.
    Output
      pdus: each frame with a good CRC, that CRC included. The metadata are mbps, preamble, sample,
        sinr_db, frequency_hz, kind and, if the frame names a network, ssid.
    Parameters
      Live Radio: if the block falls behind, it skips whole stretches of samples, and logs that. Leave it
        off for files.
      IF: where the channel is centred.

    A slider or a chooser can change IF while running.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
