version: 1
symbols: 3e3
snr_db: 20
seed: 5
asynchrony: rotated
real: false
users:
  - {name: wanted, code: "gold5:3", delay: 0, phase: 0.1}
  - name: other
    code: gold5
    amplitude: 2
    delay: random
    phase: random
    multipath: [1, 0.5j]
    frequency_offset: 0.01
    doppler: 1e-4
    join: 5
    leave: 900
  - active: false
    code: [1, 1, -1, 1, -1, -1, 1, 1, 1, -1, 1, -1, 1, -1, -1, -1,
           1, 1, 1, 1, -1, -1, 1, -1, -1, -1, -1, 1, 1, -1, 1]
jammers:
  - {name: tone, amplitude: 3, frequency: 0.1, doppler: 0, join: 0, leave: 2000, active: true}
receivers:
  - {name: first, algorithm: krr_apsp, variant: paper, rank: 4, training_length: 100}
  - {algorithm: rls, forgetting: 0.99, widely_linear: true}
