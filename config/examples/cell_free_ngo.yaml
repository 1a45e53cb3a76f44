# The network of Ngo et al., Cell-Free Massive MIMO Versus Small Cells (2017), with independent
# shadowing. Its rates are closed forms, so no fading is drawn. See docs/findings/cell-free.md.
#   pilotlab run --configfile config/examples/cell_free_ngo.yaml

run: [cell_free_ngo]
drops: 2000
users: [40]
network:
  service: cell_free
  layout: random
  side_m: 1000
  cells: 100
  antennas: 1
  pilot_length: 20
  coherence_block: 200
  pilot_energy_grows: true
  pathloss: three_slope
  shadowing_db: 8
  uplink_snr_db: 111.96          # 100 mW a user
  downlink_snr_db: 114.97        # 200 mW an access point

studies:
  cell_free_ngo:
    title: Maximum ratio at single antennas, where all serve all
    figures: [cdf]
    compare:
      - &uplink
        label: full power
        <<: &matched
          scheme: mr
          codebooks: [dft]
          assignment: independent
          clusters: all
          correlation: known
          processing: distributed
          bound: hardening
        link: uplink
        weights: equal
      - {<<: *uplink, label: max-min, uplink_power: max_min}
      - {<<: *matched, label: full power, downlink_power: by_estimate}
