# conda env create --file environment.yml && conda activate canonica-cas
name: canonica-cas
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - singular>=4.1
  - pip
  - pip:
      - --editable .
