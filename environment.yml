# conda env create -f environment.yml && conda activate fastnaomi
# pip install --no-build-isolation .
name: fastnaomi
channels: [conda-forge]
dependencies:
  - python>=3.11
  - cxx-compiler
  - cmake
  - ninja
  - scikit-build-core>=0.10
  - pybind11>=3.0
  - eigen>=3.4,<4
  - cppad
  - pip
