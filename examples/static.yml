# The paper's static case: eight users of equal power.
version: 1
symbols: 2000
snr_db: 15
real: true
users:
  - {name: wanted}
  - {name: A, delay: random}
  - {name: B, delay: random}
  - {name: C, delay: random}
  - {name: D, delay: random}
  - {name: E, delay: random}
  - {name: F, delay: random}
  - {name: G, delay: random}
receivers:
  - {name: KRR-APSP robust, algorithm: krr_apsp}
  - {name: KRR-APSP paper, algorithm: krr_apsp, variant: paper, error_bound: 0.01}
  - {name: CGRRF, algorithm: cgrrf}
