# The demo: eight users come and go. The first is the wanted one.
version: 1
symbols: 12000
snr_db: 12
seed: 1
users:
  - {name: wanted, code: "gold5:3"}
  - {name: A, amplitude: 2, delay: random, phase: random, leave: 3000}
  - {name: B, amplitude: 2, delay: random, phase: random, leave: 3000}
  - {name: C, amplitude: 2, delay: random, phase: random}
  - {name: D, amplitude: 3, delay: random, phase: random, join: 3000}
  - {name: E, amplitude: 10, delay: random, phase: random, join: 6000, leave: 9000}
  - {name: F, amplitude: 10, delay: random, phase: random, join: 6000, leave: 9000}
  - {name: G, amplitude: 1, delay: random, phase: random, join: 9000}
receivers:
  - {name: KRR-APSP robust, algorithm: krr_apsp}
  - {name: KRR-APSP paper, algorithm: krr_apsp, variant: paper}
  - {name: CGRRF, algorithm: cgrrf}
