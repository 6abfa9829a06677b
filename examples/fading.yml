# Rayleigh fading, an echo, carrier offsets, and a tone that starts halfway.
version: 1
symbols: 10000
snr_db: 20
users:
  - {name: wanted, doppler: 2e-4, multipath: [1, 0, 0.5], frequency_offset: 0.001}
  - {name: A, amplitude: 3, delay: random, doppler: 2e-4, frequency_offset: -0.02}
  - {name: B, amplitude: 3, delay: random, doppler: 2e-4, frequency_offset: 0.05}
jammers:
  - {name: tone, amplitude: 30, frequency: 0.11, join: 5000}
receivers:
  - {name: KRR-APSP robust, algorithm: krr_apsp}
  - {name: KRR-APSP paper, algorithm: krr_apsp, variant: paper}
  - {name: CGRRF, algorithm: cgrrf}
