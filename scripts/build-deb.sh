#!/usr/bin/env bash
# Builds the Debian packages from the working tree, and leaves them in BUILD/deb if lintian passes.
# Usage: scripts/build-deb.sh [BUILD]
set -euo pipefail
cd "$(dirname "$0")/.."

build=${1:-build}
scratch=$build/deb-scratch
source=$scratch/mlclock
jobs=${JOBS:-$(nproc)}
# What was given to `make deb` is not meant for the makefiles of the package build.
unset MAKEFLAGS MAKELEVEL MFLAGS
umask 022

# The changelog is written here, so that the version stands only in CMakeLists.txt. Its date is
# that of the newest source file, since a source tarball has no commit to take it from.
write_changelog() {
  local version maintainer newest
  version=$(grep -oP '^project\(mlclock VERSION \K[0-9.]+' CMakeLists.txt)
  maintainer=$(grep -oP '^Maintainer: \K.*' packaging/debian/control)
  newest=$(find "$source" -type f -printf '%Ts\n' | sort -n | tail -n 1)
  cat >"$source/debian/changelog" <<EOF
mlclock ($version) unstable; urgency=medium

  * Build version $version. The project's commits describe the changes.

 -- $maintainer  $(date -u -R -d "@${SOURCE_DATE_EPOCH:-$newest}")
EOF
}

rm -rf "$scratch" "$build/deb"
mkdir -p "$source"
cp -R --preserve=timestamps CMakeLists.txt bench cmake examples include man packaging python src \
  "$source"
mv "$source/packaging/debian" "$source/debian"
write_changelog

(cd "$source" && DEB_BUILD_OPTIONS="terse ${DEB_BUILD_OPTIONS:-}" \
  dpkg-buildpackage --build=binary --no-sign --jobs="$jobs")
lintian --no-cfg --allow-root --jobs "$jobs" --display-info --fail-on error,warning \
  "$scratch"/*.changes

mkdir "$build/deb"
mv "$scratch"/*.deb "$build/deb"
rm -rf "$scratch"
ls "$build"/deb/*.deb
