# The paper's dynamic case: three interferers give way to one.
version: 1
symbols: 2000
snr_db: 10
real: true
users:
  - {name: wanted}
  - {name: A, amplitude: 2, delay: random, leave: 1000}
  - {name: B, amplitude: 2, delay: random, leave: 1000}
  - {name: C, amplitude: 2, delay: random, leave: 1000}
  - {name: D, amplitude: 2, delay: random, join: 1000}
receivers:
  - {name: KRR-APSP robust, algorithm: krr_apsp}
  - {name: KRR-APSP paper, algorithm: krr_apsp, variant: paper}
  - {name: CGRRF, algorithm: cgrrf}
