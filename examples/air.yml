# For `dscdma play` and `dscdma watch`: 16 s at 1 Mchip/s, with a change every 4 s.
version: 1
symbols: 512000
snr_db: 15
users:
  - {name: wanted, code: "gold5:3"}
  - {name: A, amplitude: 2, delay: random, phase: random}
  - {name: B, amplitude: 3, delay: random, phase: random, join: 128000}
  - {name: C, amplitude: 10, delay: random, phase: random, join: 256000, leave: 384000}
  - {name: D, amplitude: 10, delay: random, phase: random, join: 256000, leave: 384000}
receivers:
  - {name: KRR-APSP robust, algorithm: krr_apsp}
  - {name: KRR-APSP paper, algorithm: krr_apsp, variant: paper}
  - {name: CGRRF, algorithm: cgrrf}
