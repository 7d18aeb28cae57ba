#!/usr/bin/env bash
# Unpack Debian 12's ngspice into a folder, from the backports unless a suite is given:
# bookworm's own 39.3 has no OSDI.
#
#   get-ngspice.sh FOLDER [SUITE]
"$(dirname "$0")/unpack-debs.sh" "${1:?usage: get-ngspice.sh FOLDER [SUITE]}" \
    "${2:-bookworm-backports}" ngspice libngspice0
status=$?
if [ $status -eq 3 ]; then
    echo "This is not Debian 12. 'ekvgen doctor' says how to get ngspice here." >&2
fi
exit $status
