# Which pilots are best behind converters of 1 to 3 bits, when cells contaminate each other?
# See docs/findings/converters.md.
#   pilotlab run --configfile config/examples/converters.yaml

drops: 2000
codebook_files: {searched: one_bit_codes.py}

studies:
  converters:
    title: Pilots behind coarse converters
    description: The paper's hexagons on the uplink. Stations know the gains, and model their converters.
    users: [3]
    metrics: [rate, nmse]
    figures: [leads, gram]
    network: {antennas: 64, coherence_block: 200, pilot_energy_grows: true}
    networks:
      1 bit: {adc_bits: 1}
      2 bits: {adc_bits: 2}
      3 bits: {adc_bits: 3}
      ideal: {}
    sweep: {pilot_length: [7, 13]}
    compare:
      - scheme: multicell_mmse
        codebooks: [dft, reuse, zadoff_chu, mub_phase, mub, random_unitary, random_phase, designed, searched]
        gains: known
        link: uplink
