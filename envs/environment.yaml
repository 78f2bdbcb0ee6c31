# conda env create --file envs/environment.yaml, and then `pip install .` in that environment.
name: mfenkf
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
