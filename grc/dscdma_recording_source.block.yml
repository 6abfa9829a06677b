id: dscdma_recording_source
label: Recording Source
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: sample_format
    label: Format
    dtype: string
    default: ''
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '0'
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: conjugate
    label: Conjugate
    dtype: bool
    default: 'False'
    hide: part
-   id: channel
    label: Channel
    dtype: raw
    default: 'None'
    hide: ${ 'part' if channel is None else 'none' }

outputs:
-   label: samples
    domain: stream
    dtype: complex

asserts:
- >-
    ${ 'Choose a File' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.file('path')) }
- ${ 'Set the Sample Rate from 0 to 1e11; 0 takes it from the file' and 0 <= sample_rate <= 1e11 }
- >-
    ${ 'Set Channel to a whole number from 0, or leave it empty'
    and (channel is None or channel >= 0 == channel % 1) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.recording_source(
            ${path},
            sample_format=${sample_format},
            sample_rate=${sample_rate} or None,
            conjugate=bool(${conjugate}),
            channel=${ channel or None },
            repeat=bool(${repeat}),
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
    Plays a recording.

    Output
      samples: complex, with integers scaled to +-1, and an rx_rate tag on the first.
    Parameters
      File: SigMF, WAV, or raw samples.
      Format: empty takes it from the file. Or give cf32_le, ci16_le, ci8, cu8, or another SigMF name.
      Sample Rate: 0 takes it from the file.
      Repeat: starts again at the end.
      Conjugate: for recorders that store I - jQ.
      Channel: which to play, from 0, of a recording that has several.

file_format: 1
