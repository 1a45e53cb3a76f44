# Pilots on the channels of 3GPP TR 38.901. Run it with: pilotlab run
# It needs Sionna: pip install "sionna-no-rt>=2.2,<3". README.md explains every key.
run: [mine]
drops: 100                       # random placements of the users
users: [2, 4]                    # in each cell
network: {scenario: umi, scenario_points: 40, antennas: 32, pilot_length: 7}
studies:
  mine:
    title: Urban micro cells
    figures: [mean, cdf]
    compare:
      - {scheme: local_zf, codebooks: [orthogonal]}
      - {scheme: multicell_mmse, codebooks: [mub], correlation: learned}
