# SPDX-License-Identifier: GPL-3.0-or-later
# rattler-build build --recipe packaging/conda --channel conda-forge --output-dir FOLDER
package:
  name: gr-ftn
  version: 1.1.0

source:
  path: ../..

build:
  skip: win
  script:
    - cmake -B build-conda -G Ninja ${CMAKE_ARGS} -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DCMAKE_INSTALL_LIBDIR=lib -DGR_PYTHON_DIR="$SP_DIR"
    - cmake --build build-conda --parallel "$CPU_COUNT"
    - cmake --install build-conda

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - fmt
    - gmp
    - gnuradio # all of it, so that the package suits a Python and a UHD that GRC can be had with
    - gnuradio-core >=3.10.5,<3.11
    - libboost-devel
    - numpy
    - pybind11
    - pybind11-abi
    - python
    - spdlog
    - uhd
    - volk
  run:
    - cloudpickle
    - matplotlib-base
    - numpy
    - pysoundfile
    - python
    - scipy
    - threadpoolctl
    - tqdm

tests:
  - script:
      - python -c "from gnuradio.ftn import burst_receiver"
      - gr_ftn demo

about:
  summary: Faster-than-Nyquist signalling over fading HF channels, for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
