#!/bin/sh
# Installs the system packages that the build lacks or, where it may not, prints the command that does.
# The argument is the Python interpreter to build for.
set -eu
python=${1:-python3}
missing=""

need() {
    package=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $package"
}

has_linear_algebra() {
    pkg-config --exists openblas || pkg-config --exists lapack blas
}

has_library() {
    [ "$(gcc -print-file-name="lib$1.so")" != "lib$1.so" ]
}

need gfortran gfortran --version
need gcc gcc --version
need g++ g++ --version
need pkg-config pkg-config --version
need libopenblas-dev has_linear_algebra
need python3-venv "$python" -c "import ensurepip, venv"
need python3-dev "$python" -c "import sysconfig; open(sysconfig.get_path('include') + '/Python.h')"
required=$missing
need libmetis-dev has_library metis
need libamplsolver-dev has_library amplsolver
[ -n "$missing" ] || exit 0

# The build can do without the packages that are not required.
give_up() {
    [ -z "$required" ] && exit 0
    exit 1
}

if ! command -v apt-get >/dev/null; then
    echo "Install your system's equivalents of these Debian packages, then run make again:$missing" >&2
    give_up
elif [ "$(id -u)" = 0 ]; then
    as_root=""
elif sudo -n true 2>/dev/null; then
    as_root="sudo -n"
else
    echo "Some system packages are missing. Run this, then run make again:" >&2
    echo "    sudo apt-get update && sudo apt-get install -y$missing" >&2
    give_up
fi
echo "Installing$missing"
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
