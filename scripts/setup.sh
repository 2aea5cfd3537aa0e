# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# Installing and building, for the other scripts to source.

root=$(CDPATH='' cd -P -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build

say() { printf 'gr-ftn: %s\n' "$*" >&2; }

die() {
    say "$@"
    exit 2
}

# packages PURPOSE...: the names that packages.txt lists for those purposes, one a line.
packages() {
    awk -v wanted=" $* " 'index(wanted, " " $1 " ") { for (i = 2; i <= NF; i++) print $i }' \
        "$root/scripts/packages.txt"
}

# A GNU Radio from conda or from source must not get the distribution's installed beside it.
uses_apt() {
    local found
    command -v apt-get >/dev/null && command -v dpkg-query >/dev/null || return 1
    found=$(command -v gnuradio-config-info) || return 0
    [ "$found" -ef /usr/bin/gnuradio-config-info ]
}

missing_packages() {
    local installed name
    # shellcheck disable=SC2016 # dpkg-query expands these
    installed=$(packages "$@" | xargs dpkg-query -W -f '${db:Status-Status}=${Package} ' 2>/dev/null) ||
        true
    for name in $(packages "$@"); do
        [[ " $installed" == *" installed=$name "* ]] || printf '%s ' "$name"
    done
}

install_packages() {
    local missing apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=600)
    read -ra missing <<<"$(missing_packages "$@")"
    [ ${#missing[@]} -gt 0 ] || return 0
    local by_hand="as root, run: apt-get install --no-install-recommends ${missing[*]}"
    if [ "$(id -u)" -eq 0 ]; then
        say "installing ${missing[*]}"
    elif command -v sudo >/dev/null; then
        say "installing, through sudo, ${missing[*]}"
        apt=(sudo "${apt[@]}")
    else
        die "packages are missing and there is no sudo; $by_hand"
    fi
    # One unreachable source fails the update, yet the others may hold all that we need.
    "${apt[@]}" update || true
    "${apt[@]}" install -y --no-remove --no-install-recommends "${missing[@]}" ||
        die "could not install the packages; $by_hand"
}

list_needs() {
    say "$1. gr-ftn needs:
  GNU Radio 3.10.5 or later with its headers, and the pybind11 and the compiler that built it
  CMake 3.18 or later, and Ninja or Make
  for GNU Radio's Python: its headers, numpy, scipy, matplotlib, soundfile, tqdm, threadpoolctl,
  cloudpickle
  for the tests: pytest, pytest-xdist, hypothesis, distributed, jsonschema, Xvfb, SoapySDR's headers,
    rigctld and ip
  for the virtual USRP, which is optional: UHD's headers"
    exit 2
}

is_configured() {
    [ -x "$1/run" ] && { [ -f "$1/build.ninja" ] || [ -f "$1/Makefile" ]; }
}

# build_in FOLDER TARGET [CMAKE_OPTION...]: silent when nothing is stale.
build_in() {
    local folder=$1 target=$2 cache=$1/CMakeCache.txt
    local jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}
    shift 2
    if [ -f "$cache" ] && ! [ "$(sed -n 's/^CMAKE_HOME_DIRECTORY:INTERNAL=//p' "$cache")" -ef "$root" ]; then
        say "the checkout has moved, so the build starts again"
        rm -rf "$cache" "$folder/CMakeFiles" "$folder/run"
    fi
    if ! is_configured "$folder"; then
        command -v cmake >/dev/null || list_needs "CMake is not installed"
        if ! [ -f "$cache" ] && command -v ninja >/dev/null; then
            set -- -G Ninja "$@"
        fi
        say "building in $folder"
        cmake -S "$root" -B "$folder" --log-level=WARNING "$@" || list_needs "CMake failed"
    fi
    cmake --build "$folder" --target "$target" --parallel "$jobs" |
        { grep --line-buffered -vE 'Re-checking globbed|no work to do|Built target' || true; } ||
        die "the build failed; if GNU Radio or Python was upgraded, delete $folder and try again"
}

# exclusively COMMAND...: one at a time in this checkout, leaving standard input and output alone.
exclusively() {
    {
        if command -v flock >/dev/null && ! flock -n 9; then
            flock -w 2 9 || { say "waiting for another set-up in this checkout" && flock 9; }
        fi
        "$@" 9<&-
    } 9<"$root/scripts" </dev/null >&2
}

# provide PURPOSE...: installs the packages for building, and for those purposes.
provide() {
    if uses_apt; then
        exclusively install_packages "$@" extra build
    fi
}

# set_up PURPOSE...: the same, then builds what is stale.
set_up() {
    [[ $root != *[:\;]* ]] || die "search paths cannot hold $root: move it to a path without : or ;"
    provide "$@"
    exclusively build_in "$build" all
}
