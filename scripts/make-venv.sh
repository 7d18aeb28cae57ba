#!/usr/bin/env bash
# Make a virtual environment with pip, also where Debian's python3-venv is not installed.
#
#   make-venv.sh PYTHON FOLDER
set -euo pipefail

python=${1:?usage: make-venv.sh PYTHON FOLDER}
folder=${2:?usage: make-venv.sh PYTHON FOLDER}
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "ekvgen needs Python 3.11 or later: run 'make PYTHON=python3.11 ...'." >&2
    exit 1
fi
if "$python" -c 'import ensurepip' 2>/dev/null; then
    exec "$python" -m venv "$folder"
fi
"$python" -m venv --without-pip "$folder"
"$(dirname "$0")/unpack-debs.sh" "$folder/bootstrap" bookworm python3-pip-whl || {
    echo "Install your system's python3-venv package, then try again." >&2
    exit 1
}
wheel=$(echo "$folder"/bootstrap/usr/share/python-wheels/pip-*.whl)
"$folder/bin/python" "$wheel/pip" install --quiet --no-index "$wheel"
