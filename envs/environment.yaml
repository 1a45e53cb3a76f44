# A thin conda environment over the lock:  conda env create -f envs/environment.yaml
name: pilotlab
channels: [conda-forge]
dependencies:
  - python>=3.11
  - pip
  - pip: ["-r requirements.lock"]
