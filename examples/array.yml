# Four antennas. Neither a jammer of white noise nor a user with the wanted one's own code can be
# removed by despreading, so the filter must turn a null towards each.
version: 1
symbols: 12000
snr_db: 10
seed: 1
antennas: 4
users:
  - {name: wanted, code: "gold5:3", direction: 10}
  - {name: other code, amplitude: 3, delay: random, phase: random, direction: -15}
  - {name: same code, code: "gold5:3", amplitude: 5, direction: 45, join: 3000, leave: 9000}
jammers:
  - {name: noise, amplitude: 10, bandwidth: 1, direction: -40, join: 6000}
receivers:
  - {name: KRR-APSP robust}
  - {name: on two antennas, antennas: 2}
