# rattler-build build --recipe conda --channel conda-forge
schema_version: 1

package:
  name: fastnaomi
  version: 0.1.0

source:
  path: ..

build:
  number: 0
  # CMake finds Eigen and CppAD under CONDA_PREFIX, which must name the host environment.
  script:
    - if: win
      then:
        - set "CXX=clang-cl"
        - set "CMAKE_GENERATOR=Ninja"
        - set "CONDA_PREFIX=%PREFIX%"
        - '"%PYTHON%" -m pip install --no-deps --no-build-isolation --verbose .'
      else:
        - CONDA_PREFIX="$PREFIX" "$PYTHON" -m pip install --no-deps --no-build-isolation --verbose .
  python:
    entry_points:
      - fastnaomi = fastnaomi.cli:main

requirements:
  build:
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - if: win
      then: clang
    - cmake >=3.25
    - ninja
  host:
    - python
    - pip
    - scikit-build-core >=0.11
    - pybind11 >=3.0
    - eigen >=3.4,<4
    - cppad >=20250000.2,<20260001
  # Only CppAD's headers are used, so its library is not needed at run time.
  ignore_run_exports:
    from_package:
      - cppad
  run:
    - python
    - arviz-stats >=0.8
    - babel >=2.14
    - matplotlib-base >=3.8.4
    - numpy >=2.0
    - openpyxl >=3.1
    - pandas >=2.2.2
    - pyyaml >=6.0
    - scipy >=1.13
    - shapely >=2.0.4
    - tqdm >=4.66

tests:
  - python:
      imports:
        - fastnaomi
  - script:
      - fastnaomi demo --model full --districts 8

about:
  summary: District HIV estimates from the Naomi model in seconds
  license: MIT AND BSD-3-Clause AND EPL-2.0 AND MPL-2.0
  license_file:
    - LICENSE
    - NOTICE.md
    - licenses/
