# conda env create -f envs/environment.yaml
name: phasemill
channels:
  - conda-forge
dependencies:
  - python >=3.11
  - pip
  - pip:
      - --constraint pins.txt
      - ..[cluster]
