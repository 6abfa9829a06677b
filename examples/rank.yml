# SINR against rank: 32 equal users with random codes of 64 chips. Sweep it with --sweep rank=1:8.
symbols: 4000
warmup: 3500
snr_db: 10
real: true
users:
  - {code: random64, count: 32}
receivers:
  - {name: multistage Wiener, algorithm: mmse}
  - {name: KRR-APSP paper, algorithm: krr_apsp, variant: paper, forgetting: 1}
  - {name: CGRRF, algorithm: cgrrf, forgetting: 1}
  - {name: KRR-APSP robust, algorithm: krr_apsp}
