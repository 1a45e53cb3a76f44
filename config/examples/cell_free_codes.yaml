# Do the paper's codes, handed out at random, match greedy assignment of orthogonal pilots?
# The network is that of cell_free.yaml. See docs/findings/cell-free.md.
#   pilotlab run --configfile config/examples/cell_free_codes.yaml

run: [cell_free_codes]
drops: 50
users: [40]
network:
  service: cell_free
  layout: random
  side_m: 1000
  cells: 100                     # access points
  antennas: 4
  height_m: 10
  pilot_length: 11               # a prime, which has a whole set of unbiased bases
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
  cell_free_codes:
    title: Unbiased bases against greedy assignment, with the same clusters
    figures: [league, cdf]
    compare:
      - &greedy
        scheme: partial_mmse
        codebooks: [dft]
        assignment: greedy
        correlation: [known, unknown]
        gains: [known, nnls, ml]
        processing: [centralized, distributed]
        link: uplink
        bound: hardening
      - {<<: *greedy, codebooks: [mub_phase], assignment: random}
