id: dscdma_system_identifier
label: System Identifier
category: '[DS-CDMA]/Receivers'
flags: [python]

parameters:
-   id: dtype
    label: Type
    dtype: enum
    default: '"float32"'
    options: ['"float32"', '"complex64"']
    option_labels: ['Float', 'Complex']
    option_attributes:
        port: [float, complex]
    hide: part
-   id: length
    label: Taps
    dtype: int
    default: '50'
-   id: algorithm
    label: Algorithm
    dtype: enum
    default: '"krr_apsp"'
    options: ['"krr_apsp"', '"cgrrf"', '"nlms"', '"rls"']
    option_labels: ['KRR-APSP', 'CGRRF', 'NLMS', 'RLS']
-   id: variant
    label: Variant
    dtype: enum
    default: '"robust"'
    options: ['"robust"', '"paper"']
    option_labels: ['Robust', 'Paper']
    hide: ${ 'none' if 'krr' in str(algorithm) else 'all' }
-   id: options
    label: Filter Options
    dtype: raw
    default: '{}'
    hide: ${ 'none' if options else 'part' }
-   id: freeze
    label: Freeze
    dtype: bool
    default: 'False'
    hide: part
-   id: report_interval
    label: Report Interval
    dtype: int
    default: '1000'
    hide: part

inputs:
-   label: input
    domain: stream
    dtype: ${ dtype.port }
-   label: desired
    domain: stream
    dtype: ${ dtype.port }
-   id: command
    domain: message
    optional: true

outputs:
-   label: output
    domain: stream
    dtype: ${ dtype.port }
-   label: error
    domain: stream
    dtype: ${ dtype.port }
    optional: true
-   id: status
    domain: message
    optional: true
-   id: change
    domain: message
    optional: true

asserts:
- ${ 'Set Taps from 1 to 4095' and 1 <= length <= 4095 }
- ${ 'Set Report Interval from 1 to 10^9' and 1 <= report_interval <= 10**9 }
- >-
    ${ 'Give Filter Options as a dictionary' and ('dscdma' not in globals()
    or __import__('gnuradio.dscdma.advice').dscdma.advice.filter_options(algorithm, options)) }
- >-
    ${ 'toeplitz needs the Paper variant'
    and not ('krr' in algorithm and 'robust' in variant and isinstance(options, dict) and
    options.get('toeplitz')) }

templates:
    imports: from gnuradio import dscdma
    make: |-
        dscdma.system_identifier(
            ${length},
            algorithm=${algorithm},
            dtype=${dtype},
        % if 'krr' in str(algorithm):
            variant=${variant},
        % endif
            freeze=bool(${freeze}),
            report_interval=${report_interval},
            **((${options}) or {}),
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
    - set_freeze(bool(${freeze}))
    # The last line above. In capitals, because Companion shows a field as live if it is spelled here.
    - ${ context['ID'.lower()]._param.parent.templates.render('make').splitlines()[-1] }

documentation: |-
    Learns the FIR system that turns its input into the desired signal.

    Input
      input, desired: the samples going into the unknown system, and those coming out.
      command: reset, freeze, or a new step, error_bound, refresh or forgetting.
    Output
      output: the model's output. error: desired minus output.
      status: the impulse response (taps), mse and update_rate, every Report Interval samples.
      change: the sample at which robust KRR-APSP saw the system change.
    Parameters
      Taps: N, the length of the model.
      Filter Options: a dictionary such as dict(rank=8, step=0.03). toeplitz=True selects the
        paper's Toeplitz estimate, for CGRRF and the Paper variant.
      Freeze: applies the model without adapting.

    A slider can change Freeze while running.
    The other fields are read at the start, and the console says so if their variables change.

file_format: 1
