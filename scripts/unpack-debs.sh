#!/usr/bin/env bash
# Unpack Debian 12 packages into a folder. Needs no root and changes nothing on the system.
#
#   unpack-debs.sh FOLDER SUITE PACKAGE...
#
# Exit status 3: this is not Debian 12.
set -euo pipefail

target=${1:?usage: unpack-debs.sh FOLDER SUITE PACKAGE...}
suite=${2:?usage: unpack-debs.sh FOLDER SUITE PACKAGE...}
shift 2
codename=$(. /etc/os-release 2>/dev/null && echo "${VERSION_CODENAME:-}") || true
if ! command -v apt-get >/dev/null || [ "$codename" != bookworm ]; then
    exit 3
fi

# The machine's own Debian mirror. --no-release-info lists it even before 'apt-get update'.
mirror=$(apt-get indextargets --no-release-info --format '$(RELEASE) $(COMPONENT) $(REPO_URI)' |
    awk -v want="$codename" '$1 == want && $2 == "main" && !seen++ { print $3 }')
[ -n "$mirror" ] || { echo "apt lists no '$codename main' source to take $* from." >&2; exit 1; }

mkdir -p "$(dirname "$target")"
work=$(mktemp -d "$(cd "$(dirname "$target")" && pwd)/apt.XXXXXX")
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/lists/partial" "$work/cache" "$work/root"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >"$work/sources.list"
private=(-qq -o "Dir::Etc::sourcelist=$work/sources.list" -o Dir::Etc::sourceparts=-
    -o "Dir::State::lists=$work/lists" -o "Dir::Cache=$work/cache" -o "APT::Sandbox::User=$(id -un)"
    -o Dir::State::status=/dev/null)
# An empty configuration folder keeps the system's hooks, which clean system caches, from running.
apt-config dump | grep -i '^Acquire::' >"$work/apt.conf" || true
echo 'Dir::Etc::parts "/dev/null";' >>"$work/apt.conf"
export APT_CONFIG="$work/apt.conf"
apt-get "${private[@]}" update
(cd "$work" && apt-get "${private[@]}" download "$@")
for package in "$work"/*.deb; do dpkg -x "$package" "$work/root"; done
rm -rf "$target"
mv "$work/root" "$target"
echo "unpacked $* from $suite into $target"
