#!/usr/bin/env bash
# Builds the cache library for 64-bit and 32-bit Arm, and runs its C tests under QEMU.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh cross

top=$PWD/build-cross
jobs=${JOBS:-$(nproc)}

# The tests need cmocka for each target. Its source comes from the system's own mirror, which may
# not carry binaries for Arm. Apt works on a copy of its settings, so the system is not changed.
fetch_cmocka() (
  local apt=$top/apt file
  rm -rf "$apt"
  mkdir -p "$apt/sources" "$apt/lists/partial"
  cd "$apt"
  for file in /etc/apt/sources.list /etc/apt/sources.list.d/*.{list,sources}; do
    [[ -r $file ]] || continue
    sed -E 's/^deb\s/deb-src /; s/^Types:.*/Types: deb-src/' "$file" >"sources/${file##*/}"
  done
  local options=(-qq -o Acquire::Retries=3 -o APT::Sandbox::User="$(id -un)"
    -o Dir::Etc::SourceList=/dev/null -o Dir::Etc::SourceParts="$apt/sources"
    -o Dir::State::Lists="$apt/lists" -o Dir::Cache="$apt")
  # An unrelated repository may refuse to list sources. If ours does, the next command fails.
  apt-get "${options[@]}" update || true
  apt-get "${options[@]}" source cmocka >/dev/null
  mv cmocka-*/ "$top/cmocka"
  rm -rf "$apt"
)

check_target() {
  local processor=$1 triplet=$2
  local build=$top/$processor cmocka=$top/cmocka-$processor
  local cross=(--log-level=WARNING -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR="$processor"
    -DCMAKE_C_COMPILER="$triplet-gcc" -DCMAKE_RULE_MESSAGES=OFF -DCMAKE_TARGET_MESSAGES=OFF)
  # The path keeps the loader from taking another libc, if the system has one for this processor.
  local emulator="qemu-$processor;-L;/usr/$triplet;-E;LD_LIBRARY_PATH=/usr/$triplet/lib"
  echo "Testing the cache library for $triplet"

  cmake -S "$top/cmocka" -B "$cmocka" "${cross[@]}" -Wno-dev -Wno-deprecated -DWITH_EXAMPLES=OFF
  cmake --build "$cmocka" --target cmocka

  cmake -S . -B "$build" "${cross[@]}" -DCMAKE_CROSSCOMPILING_EMULATOR="$emulator" \
    -DMLCLOCK_CACHE_ONLY=ON -DMLCLOCK_TESTS=ON -DMLCLOCK_WERROR=ON \
    -DCMOCKA_INCLUDE="$top/cmocka/include" -DCMOCKA_LIBRARY="$cmocka/src/libcmocka.so"
  cmake --build "$build" --parallel "$jobs"
  ctest --test-dir "$build" --output-on-failure --no-tests=error --timeout 600 --parallel "$jobs"
}

[[ -d $top/cmocka ]] || fetch_cmocka
check_target arm arm-linux-gnueabihf
check_target aarch64 aarch64-linux-gnu
