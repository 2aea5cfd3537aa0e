# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# routes.sh ROUTE FOLDER: one way of installing FOLDER/source.tar. scripts/test-install runs it, as
# root and in a mount namespace of its own.
set -euo pipefail
route=$1
work=$2/$route
source=$work/gr-ftn
example=headless_link
python=/usr/bin/python3
as_user=()
nobody=(setpriv --reuid nobody --regid nogroup --clear-groups)
pytest=(-m pytest -q --numprocesses="$(nproc)" --dist=loadfile)
# The tests that run on each SIMD path, and those of the golden recordings.
kernel_tests=(-k "portable or avx or golden or wrong_array")

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# From here on, changes to the system go to layers that vanish with the namespace.
isolate() {
    [ "$(readlink /proc/self/ns/mnt)" != "$(readlink "/proc/$PPID/ns/mnt")" ] ||
        fail "not in a mount namespace of its own"
    local name layer
    for name in usr etc var; do
        layer=$work/layers/$name
        mkdir -p "$layer"/{upper,work}
        mount -t overlay -o "lowerdir=/$name,upperdir=$layer/upper,workdir=$layer/work" overlay "/$name"
    done
}

new_home() {
    HOME=$work/$1
    mkdir "$HOME"
    cd "$HOME"
}

# Both the checkout and the build folder in it.
hide_source() { mv "$source" "$source.hidden"; }
restore_source() { mv "$source.hidden" "$source"; }

# use PREFIX: what a user does first, with nothing set in the environment.
use() {
    "${as_user[@]}" "$1/bin/gr_ftn" doctor
    "${as_user[@]}" "$1/bin/gr_ftn" demo
    "${as_user[@]}" grcc "$1/share/gnuradio/examples/ftn/$example.grc"
    "${as_user[@]}" "$python" "$example.py" </dev/null | tee example.log
    grep -q "'errors': 0" example.log || fail "the example received errors"
}

# diagnosis PREFIX PATTERN: the doctor finds that problem.
diagnosis() {
    local report
    report=$("${as_user[@]}" "$1/bin/gr_ftn" doctor) && fail "the doctor found no problem"
    echo "$report"
    grep -q "^problem .*$2" <<<"$report" || fail "the doctor did not say: $2"
}

use_after_fixing_grc() {
    diagnosis "$1" "cannot see"
    "${as_user[@]}" "$1/bin/gr_ftn" doctor --fix-grc
    use "$1"
}

# use_from_cpp [CMAKE_OPTION...]
use_from_cpp() {
    cmake -S "$work/consumer" -B "$work/consumer/build" -Wno-dev "$@"
    cmake --build "$work/consumer/build"
    "$work/consumer/build/consumer"
}

nothing_left_in() {
    local left
    left=$(find "$1" -iname '*ftn*' ! -type c) # a layer marks a deleted file with a device
    [ -z "$left" ] || fail "left behind: $left"
}

route_checkout() {
    "$source/scripts/run" gr_ftn demo
    "$source/scripts/run" jupyter notebook --version
    "$source/scripts/run" jupyter nbconvert --execute --to markdown --output-dir . \
        "$source/examples/notebooks/paper_link.ipynb"
    new_home guest
    chown nobody .
    "${nobody[@]}" "$source/scripts/run" gr_ftn demo
}

route_system() {
    mkdir "$source/build"
    (cd "$source/build" && cmake .. && make -j"$(nproc)" && make install)
    (cd "$source/build" && PYTEST_ADDOPTS=tests/bindings ctest --output-on-failure)
    hide_source
    use /usr/local
    use_from_cpp
    restore_source
    make -C "$source/build" uninstall
    nothing_left_in "$work/layers/usr/upper"
}

route_prefix() {
    local prefix="$HOME/my préfix"
    cmake -S "$source" -B "$source/build" -DCMAKE_INSTALL_PREFIX="$prefix"
    cmake --build "$source/build" --parallel "$(nproc)"
    chown -R nobody "$HOME" "$source"
    as_user=("${nobody[@]}")
    "${as_user[@]}" cmake --install "$source/build"
    hide_source
    use_after_fixing_grc "$prefix"
    use_from_cpp -DCMAKE_PREFIX_PATH="$prefix"
    restore_source
    "${as_user[@]}" make -C "$source/build" uninstall
    nothing_left_in "$prefix"
}

# pip_install NAME WHAT: into a new venv of a new user.
pip_install() {
    local numpy='import numpy; print(numpy.__file__)'
    new_home "$1"
    "$python" -m venv --system-site-packages venv
    venv/bin/pip install "$2"
    [ "$(venv/bin/python -c "$numpy")" = "$("$python" -c "$numpy")" ] || fail "pip replaced NumPy"
}

route_pip() {
    git -C "$source" init -q
    git -C "$source" add .
    git -C "$source" -c user.name=test -c user.email=test@localhost commit -qm Test
    "$python" -m venv tools
    tools/bin/pip install build
    tools/bin/python -m build --sdist --wheel --outdir "$work/dist" "$source"

    pip_install from-git "git+file://$source"
    hide_source
    use_after_fixing_grc "$HOME/venv"
    pip_install from-sdist "$work"/dist/*.tar.gz
    use_after_fixing_grc "$HOME/venv"
    # Now pip must provide these, and GRC's Python lacks them.
    dpkg --remove --force-depends python3-soundfile python3-threadpoolctl python3-tqdm
    pip_install from-wheel "$work"/dist/*.whl
    use_after_fixing_grc "$HOME/venv"

    if "$python" -c 'import numpy; exit(numpy.__version__ >= "2")'; then
        venv/bin/pip install 'numpy>=2'
        diagnosis "$HOME/venv" "NumPy .*mismatch"
        venv/bin/pip uninstall -y numpy
        venv/bin/gr_ftn doctor
    fi
    # The same wheel serves a Python that has NumPy 2 and cannot see GNU Radio.
    "$python" -m venv plain
    plain/bin/pip install "$(echo "$work"/dist/*.whl)[standalone]" 'numpy>=2'
    plain/bin/gr_ftn demo
    venv/bin/pip uninstall -y gr-ftn
    nothing_left_in venv
}

route_deb() {
    "$source/scripts/deb"
    mv "$source"/dist/*.deb .
    hide_source
    dpkg-deb --field ./*.deb
    dpkg-deb --field ./*.deb Depends | grep -q libgnuradio-runtime || fail "no library dependencies"
    # apt must bring these back.
    dpkg --remove --force-depends python3-soundfile python3-threadpoolctl python3-tqdm
    apt-get install -y --fix-broken --no-install-recommends ./*.deb
    use /usr
    use_from_cpp
    dpkg --purge gr-ftn
    nothing_left_in "$work/layers/usr/upper"
}

# conda_environment NAME ARGUMENT...: creates it, and sets `in_conda` to what runs a command there.
conda_environment() {
    micromamba create --yes --quiet --prefix "$work/$1" --override-channels "${@:2}"
    in_conda=(micromamba run --prefix "$work/$1")
}

# The editor itself loads every example, on a virtual screen.
open_examples_in_grc() {
    local examples=("$source"/examples/*.grc)
    # shellcheck disable=SC2016 # for the inner shell
    xvfb-run -a "${in_conda[@]}" "$source/scripts/run" bash -c '
        PYTHONUNBUFFERED=1 gnuradio-companion "$@" >grc.log 2>&1 &
        while kill -0 $! && [ "$(grep -c "^>>> Done" grc.log)" -lt $# ] && [ $SECONDS -lt 600 ]; do
            sleep 1
        done
        kill $!' - "${examples[@]}"
    cat grc.log
    [ "$(grep -c '^>>> Done' grc.log)" -eq ${#examples[@]} ] || fail "GRC did not open them all"
    ! grep -E '^>>> (Error|Warning)|Traceback' grc.log || fail "GRC complained"
}

route_conda() {
    hide_debian_gnuradio
    conda_environment env --channel conda-forge --file "$source/environment.yml"
    "${in_conda[@]}" "$source/scripts/run" gr_ftn demo
    "${in_conda[@]}" "$source/scripts/run" gr_ftn doctor
    open_examples_in_grc
    "${in_conda[@]}" "$source/scripts/test"
}

route_recipe() {
    hide_debian_gnuradio
    conda_environment tools --channel conda-forge rattler-build
    "${in_conda[@]}" rattler-build build --recipe "$source/packaging/conda" \
        --channel conda-forge --output-dir "$work/channel"
    hide_source
    conda_environment env --channel "$work/channel" --channel conda-forge gr-ftn gnuradio
    as_user=("${in_conda[@]}")
    python=$work/env/bin/python
    use "$work/env"
}

hide_debian_gnuradio() {
    rm -rf /usr/lib/python3/dist-packages/{gnuradio,pmt} /usr/include/{gnuradio,pmt,pybind11} \
        /usr/lib/*/{cmake/gnuradio,libgnuradio-*} /usr/bin/{gnuradio-*,grcc}
}

# standalone NAME REQUIREMENT...: installs in a plain venv, and uses what needs no GNU Radio.
standalone() {
    new_home "$1"
    "$python" -m venv venv
    venv/bin/pip install "${source}[standalone]" "${@:2}"
    [ -z "$(find venv -name '_blocks.*so' -o -name 'libgnuradio*')" ] || fail "more than kernels"
    venv/bin/gr_ftn doctor
    venv/bin/gr_ftn demo
    venv/bin/python "$source/tests/install/without_gnuradio.py" >numbers.json
    venv/bin/pip install --quiet pytest pytest-xdist hypothesis jsonschema distributed
}

# standalone_tests [PYTEST_ARGUMENT...]
standalone_tests() {
    (cd "$source" && PATH=$HOME/venv/bin:$PATH python "${pytest[@]}" "$@")
}

route_standalone() {
    # First beside a GNU Radio that the venv cannot see, and then with none on the machine.
    standalone numpy-1 'numpy<2'
    standalone_tests "${kernel_tests[@]}"
    "$source/scripts/run" python "$source/tests/install/without_gnuradio.py" numbers.json
    hide_debian_gnuradio
    standalone numpy-2 'numpy>=2'
    standalone_tests -k "${kernel_tests[1]} or cluster" # the clang route runs them all
}

route_clang() {
    CC=clang CXX=clang++ CXXFLAGS="-stdlib=libc++ -Werror" standalone clang
    ldd venv/lib/*/site-packages/gnuradio/ftn/_kernels.*so | grep 'libc++\.so' || fail "no libc++"
    standalone_tests
}

route_arm() {
    local sysroot=$work/arm64 release names
    release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    names=$(awk '$1 ~ /^(run|usrp)$/ { $1 = ""; printf "%s", $0 }' "$source/scripts/packages.txt")
    # The packages are only unpacked, so the links that their scripts would make are made here.
    mmdebstrap --variant=extract --architectures=arm64 "$release" "$sysroot" --include="$names \
gnuradio-dev pybind11-dev python3-dev g++ libopenblas0-pthread python3-pytest python3-pytest-xdist \
python3-hypothesis python3-jsonschema"
    [ -e "$sysroot/lib" ] || ln -s usr/lib "$sysroot/lib"
    (cd "$sysroot/usr/lib/aarch64-linux-gnu" && ln -sf openblas-pthread/lib*.so.? .)
    find "$sysroot" -type l -lname '/*' -printf '%l\0%p\0' |
        while IFS= read -rd '' target && IFS= read -rd '' link; do
            ln -sfn "$sysroot$target" "$link"
        done

    cmake -S "$source" -B build -G Ninja --toolchain "$source/tests/install/arm64.cmake" \
        -DCMAKE_SYSROOT="$sysroot"
    cmake --build build
    [ -f build/python/gnuradio/ftn/libvirtual_usrp.so ] || fail "no virtual USRP was built"

    # The emulated Python takes this script for itself, so its child processes are emulated too.
    cat >"$sysroot/usr/bin/emulated" <<EOF
#!/bin/sh
exec qemu-aarch64 -cpu cortex-a72 -L "$sysroot" -0 "$sysroot/usr/bin/emulated" "$sysroot/usr/bin/python3" "\$@"
EOF
    chmod +x "$sysroot/usr/bin/emulated"
    ln -sf "$sysroot/usr/bin/emulated" build/bin/python
    ln -sf "$sysroot/usr/bin/emulated" build/bin/python3
    sed -i "1c#!/usr/bin/env python" build/bin/gr_ftn
    [ "$(build/run python -c 'import platform; print(platform.machine())')" = aarch64 ] || fail "not ARM"
    build/run gr_ftn demo | tee demo.log
    grep -q "in a flowgraph" demo.log || fail "the demo ran without the blocks"
    (cd "$source" && "$HOME/build/run" python "${pytest[@]}" "${kernel_tests[@]}")
}

# refused COMMAND...: it fails, names conda, and installs nothing.
refused() {
    local before said
    before=$(dpkg-query -W)
    said=$("$@" 2>&1) && fail "it was not refused"
    echo "$said"
    [[ $said == *3.10.1.1*conda* ]] || fail "the refusal does not name the version and conda"
    [ "$(dpkg-query -W)" = "$before" ] || fail "packages were installed"
}

# Ubuntu 22.04's version, on a stand-in for its package.
route_old() {
    sed -i 's/^set(MINOR_VERSION .*/set(MINOR_VERSION 1)/; s/^set(MAINT_VERSION .*/set(MAINT_VERSION 1)/' \
        /usr/lib/*/cmake/gnuradio/GnuradioConfigVersion.cmake
    refused cmake -S "$source" -B build
    "$python" -m venv --system-site-packages venv
    refused venv/bin/pip install "$source"

    mkdir -p package/{DEBIAN,usr/bin} archive
    printf '%s\n' "Package: gnuradio" "Version: 3.10.1.1-2" "Architecture: all" \
        "Maintainer: none" "Description: a stand-in" >package/DEBIAN/control
    printf '#!/bin/sh\necho 3.10.1.1\n' >package/usr/bin/gnuradio-config-info
    chmod +x package/usr/bin/*
    dpkg-deb --build package archive
    (cd archive && dpkg-scanpackages . >Packages)
    dpkg --remove --force-depends gnuradio gnuradio-dev
    rm -rf /etc/apt/sources.list.d/*
    echo "deb [trusted=yes] file:$HOME/archive ./" >/etc/apt/sources.list
    refused "$source/scripts/run" gr_ftn demo
    dpkg --install archive/*.deb
    refused "$source/scripts/run" gr_ftn demo
    ! [ -e "$source/build" ] || fail "a build was begun"
}

[ "$(type -t "route_$route")" = function ] || fail "no route is called $route"
mkdir -p "$source"
tar -C "$source" --no-same-owner -xf "$2/source.tar"
cp -r "$source/tests/install/consumer" "$work"
unset PYTHONPATH GRC_BLOCKS_PATH LD_LIBRARY_PATH "${!XDG_@}"
isolate
new_home home
"route_$route"
