# The running example of Demir, Björnson and Sanguinetti, Foundations of User-Centric Cell-Free
# Massive MIMO (2021). See docs/findings/cell-free.md.
#   pilotlab run --configfile config/examples/cell_free.yaml

run: [cell_free]
drops: 100
users: [40]
network:
  service: cell_free
  layout: random
  side_m: 1000
  cells: 100                     # access points
  antennas: 4
  height_m: 10
  pilot_length: 10
  coherence_block: 200
  pilot_energy_grows: true
  pathloss_exponent: 3.67
  pathloss_intercept_db: 30.5
  shadowing_db: 4
  shadowing_distance_m: 9
  fading: local_scattering
  angular_spread_deg: 15
  elevation_spread_deg: 15
  uplink_snr_db: 113.99          # 100 mW a user
  downlink_snr_db: 117           # 200 mW an access point

studies:
  cell_free:
    title: The cell-free book's example
    figures: [layout, cdf, league]
    compare:
      - &uplink
        scheme: partial_mmse
        codebooks: [dft]
        assignment: greedy
        clusters: per_pilot
        correlation: known
        link: uplink
        bound: estimate
      - {<<: *uplink, scheme: multicell_mmse}
      - {<<: *uplink, scheme: mr}
      - &both {<<: *uplink, link: [uplink, downlink], bound: hardening}
      - {<<: *both, processing: distributed}
      - {<<: *both, processing: distributed, scheme: multicell_mmse, weights: optimal}
      - {<<: *both, processing: distributed, scheme: mr}
