# The textbook detectors beside ours, on equal users with random codes of 32 chips.
# Sweep it with --sweep users=2:2:16.
symbols: 2000
warmup: 1000
snr_db: 10
real: true
users:
  - {code: random32, count: 8}
receivers:
  - {name: rake, algorithm: rake}
  - {name: decorrelator, algorithm: decorrelator}
  - {name: MMSE, algorithm: mmse}
  - {name: SIC, algorithm: sic}
  - {name: PIC, algorithm: pic, stages: 2}
  - {name: ML, algorithm: ml}
  - {name: LMS, algorithm: lms, training_length: 1000}
  - {name: KRR-APSP robust, algorithm: krr_apsp, training_length: 1000}
