# Three interferers 20 dB above the wanted user give way to three others.
version: 1
symbols: 8000
snr_db: 15
users:
  - {name: wanted}
  - {name: A, amplitude: 10, delay: random, phase: random, leave: 4000}
  - {name: B, amplitude: 10, delay: random, phase: random, leave: 4000}
  - {name: C, amplitude: 10, delay: random, phase: random, leave: 4000}
  - {name: D, amplitude: 10, delay: random, phase: random, join: 4000}
  - {name: E, amplitude: 10, delay: random, phase: random, join: 4000}
  - {name: F, amplitude: 10, delay: random, phase: random, join: 4000}
  - {name: G, amplitude: 3, delay: random, phase: random}
  - {name: H, amplitude: 3, delay: random, phase: random}
receivers:
  - {name: KRR-APSP robust, algorithm: krr_apsp}
  - {name: KRR-APSP paper, algorithm: krr_apsp, variant: paper}
  - {name: CGRRF, algorithm: cgrrf}
