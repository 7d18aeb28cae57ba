#!/usr/bin/env bash
# Unpack Debian 12's ngspice into a folder, from the backports unless a suite is given:
# bookworm's own 39.3 has no OSDI.
#
#   get-ngspice.sh FOLDER [SUITE]
"$(dirname "$0")/unpack-debs.sh" "${1:?usage: get-ngspice.sh FOLDER [SUITE]}" \
    "${2:-bookworm-backports}" ngspice libngspice0
status=$?
if [ $status -eq 3 ]; then
    echo "This is not Debian 12. Install ngspice 44 or later with its shared library" >&2
    echo "(libngspice0, or 'brew install libngspice'), then run 'ekvgen doctor'." >&2
fi
exit $status
