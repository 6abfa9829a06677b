id: dscdma_deframer
label: DS-CDMA Deframer
category: '[DS-CDMA]/Radio'
flags: [python]

parameters:
-   id: soft
    label: Output
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['Bytes', 'Soft bits']
    option_attributes:
        kind: [byte, float]
-   id: fec
    label: Only Coded Frames
    dtype: bool
    default: 'False'

inputs:
-   label: soft
    domain: stream
    dtype: complex

outputs:
-   label: data
    domain: stream
    dtype: ${ soft.kind }

asserts:
- ${ 'Set Only Coded Frames to True or False' and fec in (False, True) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.deframer(fec=bool(${fec}), soft=${soft})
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
    Gives the bytes that a DS-CDMA Framer was given.

    Input
      soft: the output of any receiver, behind a Stream Receiver whose Signal is Frames of data.
    Output
      data: the bytes of each frame that was heard. Its first item has a frame tag with the offset and
        the length, a packet_len tag, and a gap tag if bytes are missing before it.
    Parameters
      Output: soft bits are log-likelihood ratios, positive for a 1, for GNU Radio's own decoders.
      Only Coded Frames: every byte has then passed a CRC-32. Otherwise a plain frame is given out even
        with errors, and its frame tag says so.

file_format: 1
