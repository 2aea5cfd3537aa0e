# All that gr-ftn needs, from conda-forge. In this environment, use scripts/run and scripts/test.
name: gr-ftn
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio >=3.10.5,<3.11
  # All of GNU Radio's parts are built for these. With no bound, solving can take many minutes.
  - python >=3.10,<3.12
  # GNU Radio's displays use Qt 5, and abort with the later builds of this, which use Qt 6.
  - qwt=6.3.0=*_0
  # To run.
  - cloudpickle
  - matplotlib-base
  - numpy
  - pysoundfile
  - scipy
  - threadpoolctl
  - tqdm
  # To build. pybind11-abi holds pybind11 to a release that suits GNU Radio.
  - c-compiler
  - cxx-compiler
  - cmake
  - libboost-devel
  - ninja
  - pkg-config
  - pybind11
  - pybind11-abi
  # To test.
  - distributed
  - hypothesis
  - jsonschema
  - pytest
  - pytest-xdist
