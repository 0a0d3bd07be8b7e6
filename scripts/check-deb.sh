#!/usr/bin/env bash
# Unpacks what `make deb` built into a temporary root, and uses it there. It installs nothing.
# Usage: scripts/check-deb.sh [BUILD]
set -euo pipefail
cd "$(dirname "$0")/.."

debs=${1:-build}/deb
work=$(mktemp -d)
root=$work/root
libdir=$root/usr/lib/$(dpkg-architecture -q DEB_HOST_MULTIARCH)
server=
trap '[[ -z $server ]] || kill "$server" 2>/dev/null || true; rm -rf "$work"' EXIT

fail() { echo "$0: $*" >&2; exit 1; }

expect() {
  local what=$1 pattern=$2 found=$3
  [[ $found =~ $pattern ]] || fail "$what gave \"$found\", which does not match \"$pattern\""
}

unpack() {
  local package
  for package in mlclock mlclockd libmlclock0 libmlclock-model0 libmlclock-dev; do
    dpkg-deb --extract "$debs/$package"_*.deb "$root"
  done
  dpkg-deb --control "$debs"/mlclockd_*.deb "$work/control"
  version=$(dpkg-deb --field "$debs"/mlclockd_*.deb Version)
}

check_programs() {
  expect "mlclock --version" "^mlclock $version" "$("$root/usr/bin/mlclock" --version)"
  expect "mlclockd --version" "^mlclockd $version" "$("$root/usr/bin/mlclockd" --version)"
}

# The program calls into both libraries, so that a missing one cannot go unnoticed.
write_user() {
  cat >"$work/user.c" <<'EOF'
#include <mlclock/model.h>

int main(void) {
    mlc_cache *cache;
    mlc_cache_model *model;
    if (mlc_cache_create(&(mlc_cache_options){.memory_bytes = 4 << 20}, &cache, NULL) != MLC_OK)
        return 1;
    mlc_cache_free(cache);
    return mlc_cache_model_load("/dev/null", &model, NULL) == MLC_OK;
}
EOF
  cat >"$work/CMakeLists.txt" <<EOF
cmake_minimum_required(VERSION 3.21)
project(user C)
find_package(mlclock $version EXACT REQUIRED)
foreach(library cache cache_static)
  add_executable(with_\${library} user.c)
  target_link_libraries(with_\${library} mlclock::\${library} mlclock::model)
endforeach()
EOF
}

# A copy of mlclock that is installed on the machine must not stand in for the packages, so these
# two checks also look at where the library was found.
check_pkg_config() {
  local flags
  flags=$(PKG_CONFIG_PATH='' PKG_CONFIG_LIBDIR=$libdir/pkgconfig PKG_CONFIG_SYSROOT_DIR=$root \
    pkg-config --cflags --libs mlclock-model)
  [[ "$flags " == *"-I$root/usr/include "*"-L$libdir "* ]] || fail "pkg-config gave $flags"
  # shellcheck disable=SC2086
  cc "$work/user.c" $flags -o "$work/user"
  LD_LIBRARY_PATH=$libdir "$work/user" || fail "the program built with pkg-config failed"
}

check_find_package() {
  local library
  cmake -S "$work" -B "$work/build" -DCMAKE_PREFIX_PATH="$root/usr" >/dev/null
  grep -qxF "mlclock_DIR:PATH=$libdir/cmake/mlclock" "$work/build/CMakeCache.txt" ||
    fail "find_package found another mlclock"
  cmake --build "$work/build" >/dev/null
  for library in cache cache_static; do
    "$work/build/with_$library" || fail "the program built with mlclock::$library failed"
  done
}

# Prints what one of dpkg's scripts would ask of systemd, on a machine where the service was never
# installed. The only commands within the script's reach are stand-ins that write down their words.
requests_of() {
  local script=$1 command
  shift
  mkdir -p "$work/stand-ins"
  for command in systemctl deb-systemd-helper deb-systemd-invoke; do
    # shellcheck disable=SC2016
    printf '#!/bin/sh\necho "$*" >>"%s"\n[ "$1" != debian-installed ]\n' "$work/requests" \
      >"$work/stand-ins/$command"
    chmod +x "$work/stand-ins/$command"
  done
  : >"$work/requests"
  sed "s|/run/systemd/system|$work|" "$work/control/$script" >"$work/script"
  PATH=$work/stand-ins /bin/sh "$work/script" "$@" || fail "$script $* failed"
  cat "$work/requests"
}

check_service() {
  local unit requests
  grep -qx /etc/mlclockd.conf "$work/control/conffiles" || fail "an upgrade would lose the options"
  unit=$(find "$root" -name mlclockd.service)
  grep -qxF 'Environment="OPTIONS=--config /etc/mlclockd.conf"' "$unit".d/*.conf ||
    fail "the service does not read /etc/mlclockd.conf"
  requests=$(requests_of postinst configure)
  [[ ! $requests =~ (start|enable)\  ]] || fail "a first install asks systemd for: $requests"
  expect "an upgrade" "try-restart mlclockd" "$(requests_of postinst configure "$version")"
  expect "a removal" "stop mlclockd" "$(requests_of prerm remove)"
}

# With -d, the command returns when the server is ready. -u matters only if root runs this check,
# and lets the server write its pid file here.
check_server() {
  local port reply
  port=$(perl -MIO::Socket::INET \
    -e 'print IO::Socket::INET->new(Listen => 1, LocalAddr => "127.0.0.1")->sockport')
  "$root/usr/bin/mlclockd" --config "$root/etc/mlclockd.conf" -p "$port" -u "$(id -un)" \
    -d -P "$work/pid" || fail "the server did not start with the packaged mlclockd.conf"
  server=$(<"$work/pid")
  exec 3<>"/dev/tcp/127.0.0.1/$port"
  printf 'version\r\n' >&3
  read -r -t 30 reply <&3 || fail "the server did not answer"
  expect "the command version" "^VERSION [0-9]" "$reply"
}

unpack
check_programs
write_user
check_pkg_config
check_find_package
check_service
check_server
echo "The Debian packages work."
