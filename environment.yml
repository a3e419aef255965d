# conda env create -f environment.yml && conda activate fastnaomi
# pip install --no-build-isolation .
name: fastnaomi
channels: [conda-forge]
dependencies:
  - python>=3.11
  - cxx-compiler
  - cmake>=3.25
  - ninja
  - scikit-build-core>=0.11
  - pybind11>=3.0
  - eigen>=3.4,<4
  - cppad>=20250000.2,<20260001
  - pip
