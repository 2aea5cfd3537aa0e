# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# routes.sh ROUTE FOLDER: one way of installing FOLDER/source.tar. scripts/test-install runs it, as
# root and in a mount namespace of its own.
set -euo pipefail
route=$1
work=$2/$route
source=$work/gr-ftn
example=headless_link
python=$(sed -n '1s/^#!//p' "$(command -v grcc)")
as_user=()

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
    as_user=(setpriv --reuid nobody --regid nogroup --clear-groups)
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

[ "$(type -t "route_$route")" = function ] || fail "no route is called $route"
mkdir -p "$source"
tar -C "$source" --no-same-owner -xf "$2/source.tar"
cp -r "$source/tests/install/consumer" "$work"
unset PYTHONPATH GRC_BLOCKS_PATH LD_LIBRARY_PATH "${!XDG_@}"
isolate
new_home home
"route_$route"
