id: dscdma_beamformer
label: DS-CDMA Beamformer
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: string
    default: '"gold5:3"'
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: chip_rate
    label: Chip Rate (0 = usual)
    dtype: real
    default: '0'
    hide: ${ 'none' if chip_rate else 'part' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '2'

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ antennas if 1 <= antennas <= 16 else 1 }

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- >-
    ${ 'Give a Code such as gold5:3, or a list of chips' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.search(
    code, (sample_rate, chip_rate), 0, None)) }
- ${ 'Set Antennas from 1 to 16' and 1 <= antennas <= 16 }

templates:
    imports: |-
        % if sample_rate._param.value == 'samp_rate' and not any(\
        block.name == 'samp_rate' for block in sample_rate._param.parent_flowgraph.get_enabled_blocks()):
        samp_rate = 2e6  # for a flowgraph that has no such variable
        % endif
        from gnuradio import dscdma
    make: |-
        dscdma.beamformer(
            ${ code if code().partition(':')[2].strip(' +-').isdigit() else '(%s)' % code() },
            ${sample_rate},
            chip_rate=${chip_rate} or None,
            antennas=${antennas},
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
    Nulls wideband jammers across antennas that share a clock, and gives one stream for a Synchronizer, a packet receiver or the Wi-Fi Receiver. It spares users, however strong: of several beams, it takes the one in which they are detected best.

    Input
      in: samples from each antenna, two or more for each chip. The antennas need no calibration.
    Output
      out: as many samples, with their tags. Without a jammer they are the first antenna's own.
    Parameters
      Code: any code of the users to spare. Only its length counts. For Wi-Fi, give barker:11 and a Chip Rate of 11e6.
      Chip Rate: the usual one is a satellite system's own, or else 1e6.
      Antennas: one more than there are jammers.

file_format: 1
