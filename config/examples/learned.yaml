# What helps and what hurts `correlation: learned`. multipath.yaml has the paths' credit.
#   snakemake --cores 8 --configfile config/examples/learned.yaml

run: [codebooks, diffuse, antennas, weak_uplink]
drops: 300
users: [3, 7]
network:
  gain_map: munich_paths.npz
  min_gain_db: -125
  uplink_snr_db: 118
  downlink_snr_db: 118

studies:
  codebooks:
    title: Which codebook suits learned angles, and does assignment add to them?
    description: &credit Map data © OpenStreetMap contributors, under the ODbL.
    figures: [league, tradeoff]
    compare:
      - &baseline {scheme: local_zf, codebooks: [orthogonal]}
      - &learned {scheme: multicell_mmse, codebooks: [mub_phase], correlation: learned}
      - {<<: *learned, codebooks: [orthogonal, random_unitary, gaussian, zadoff_chu, designed]}
      - {<<: *learned, codebooks: [orthogonal, mub_phase], assignment: [local, coordinated]}

  diffuse:
    title: Diffuse scattering
    description: *credit
    sweep: {diffuse_share: [0.01, 0.1, 0.3, 1]}
    compare: &rivals
      - *baseline
      - *learned
      - {scheme: multicell_mmse, codebooks: [orthogonal], assignment: coordinated}

  antennas:
    title: Fewer antennas
    description: *credit
    sweep: {antennas: [32, 64]}
    compare: *rivals

  weak_uplink:
    title: 20 dB less uplink SNR
    description: *credit
    figures: [league]
    network: {uplink_snr_db: 98}
    compare: *rivals
