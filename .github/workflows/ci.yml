name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        image: ["debian:12", "debian:13", "ubuntu:24.04"]
    container: ${{ matrix.image }}
    steps:
      - name: Install Git, without which the checkout is no repository
        run: |
          apt-get update
          apt-get install -y --no-install-recommends git ca-certificates
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/checkout@v4
      - run: .ci/run

  install:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        route: [checkout, system, prefix, pip, deb, conda, recipe, standalone, clang, arm, old]
    container:
      image: debian:12
      # The routes mount overlays, whose layers cannot lie on the container's own overlay.
      options: --privileged --volume /scratch
    steps:
      - name: Install Git, without which the checkout is no repository
        run: |
          apt-get update
          apt-get install -y --no-install-recommends git ca-certificates
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/checkout@v4
      - if: matrix.route == 'conda' || matrix.route == 'recipe'
        uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: scripts/test-install ${{ matrix.route }}
        env:
          TMPDIR: /scratch

  old-ubuntu:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    container: ubuntu:22.04
    steps:
      - uses: actions/checkout@v4
      - name: Its GNU Radio is refused, and nothing is installed
        run: |
          before=$(dpkg-query -W)
          scripts/run true 2>&1 | tee said
          grep -q "conda env create" said
          test "$(dpkg-query -W)" = "$before"
