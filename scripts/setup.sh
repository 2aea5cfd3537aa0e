# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# Installing and building, for the other scripts to source.

root=$(CDPATH='' cd -P -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build
oldest_gnuradio=3.10.5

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

# refuse_if_old VERSION: GNU Radio's. An empty one passes.
refuse_if_old() {
    local version=${1#v}
    [ -n "$version" ] || return 0
    printf '%s\n' "$oldest_gnuradio" "$version" | sort -C -t . -k 1,1n -k 2,2n -k 3,3n ||
        die "this system's GNU Radio is $version, and gr-ftn needs $oldest_gnuradio or later, so nothing was installed.
The way is conda. In the checkout, run these and then try again:
  conda env create -f environment.yml
  conda activate gr-ftn"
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

offered_gnuradio() {
    LC_ALL=C apt-cache policy gnuradio | sed -nE 's/^ *Candidate: ([0-9]+:)?([0-9][0-9.]*).*/\2/p'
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
        refuse_if_old "$(offered_gnuradio)"
        die "packages are missing and there is no sudo; $by_hand"
    fi
    # One unreachable source fails the update, yet the others may hold all that we need.
    "${apt[@]}" update || true
    refuse_if_old "$(offered_gnuradio)"
    "${apt[@]}" install -y --no-remove --no-install-recommends "${missing[@]}" ||
        die "could not install the packages; $by_hand"
}

list_needs() {
    say "$1. gr-ftn needs:
  GNU Radio $oldest_gnuradio or later with its headers, and the pybind11 and the compiler that built it
  CMake 3.18 or later, and Ninja or Make
  for GNU Radio's Python: its headers, numpy, scipy, matplotlib, soundfile, tqdm, threadpoolctl,
  cloudpickle
  for the tests: pytest, pytest-xdist, hypothesis, distributed, jsonschema, Xvfb, SoapySDR's headers,
    rigctld and ip
  for the virtual USRP, which is optional: UHD's headers
With conda, environment.yml has it all. Without GNU Radio: pip install \".[standalone]\""
    exit 2
}

is_configured() {
    [ -x "$1/run" ] && { [ -f "$1/build.ninja" ] || [ -f "$1/Makefile" ]; }
}

# why_start_again CACHE: succeeds, with the reason, if that build cannot be brought up to date.
why_start_again() {
    local used found
    if ! [ "$(sed -n 's/^CMAKE_HOME_DIRECTORY:INTERNAL=//p' "$1")" -ef "$root" ]; then
        echo "the checkout has moved"
    elif used=$(sed -n 's/^GNURADIO_ON_PATH:[A-Z]*=//p' "$1") && [ -n "$used" ] &&
        found=$(command -v gnuradio-config-info) && ! [ "$used" -ef "$found" ]; then
        echo "another GNU Radio is first on PATH"
    else
        return 1
    fi
}

# build_in FOLDER TARGET [CMAKE_OPTION...]: silent when nothing is stale.
build_in() {
    local folder=$1 target=$2 cache=$1/CMakeCache.txt reason
    local jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}
    shift 2
    if [ -f "$cache" ] && reason=$(why_start_again "$cache"); then
        say "$reason, so the build starts again"
        rm -rf "$cache" "$folder/CMakeFiles" "$folder/run" "$folder/python"
    fi
    if ! is_configured "$folder"; then
        command -v cmake >/dev/null || list_needs "CMake is not installed"
        if ! [ -f "$cache" ] && command -v ninja >/dev/null; then
            set -- -G Ninja "$@"
        fi
        say "building in $folder"
        cmake -S "$root" -B "$folder" --log-level=WARNING -Wno-deprecated --no-warn-unused-cli "$@" \
            -DGNURADIO_ON_PATH:INTERNAL="$(command -v gnuradio-config-info)" || list_needs "CMake failed"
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
    refuse_if_old "$(gnuradio-config-info --version 2>/dev/null || true)"
    if uses_apt; then
        exclusively install_packages "$@" extra build
    fi
}

# set_up PURPOSE...: the same, then builds what is stale.
set_up() {
    [[ $root != *[:\;]* ]] || die "search paths cannot hold $root: move it to a path without : or ;"
    # Whoever may not write here runs what the owner has built.
    if [ -d "$build" ] && ! [ -w "$build" ] && is_configured "$build"; then
        return
    fi
    [ -w "$build" ] || [ -w "$root" ] ||
        die "nothing is built in $root, and you may not write there: its owner must run scripts/run true"
    provide "$@"
    exclusively build_in "$build" all
}
