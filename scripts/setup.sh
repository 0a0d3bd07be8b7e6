#!/usr/bin/env bash
# Installs whatever is missing for one purpose, on Debian or Ubuntu, and says so first.
# Usage: scripts/setup.sh [build|test|bench|fuzz|lint|cross|deb]
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(gcc libc6-dev make cmake libzstd-dev zlib1g-dev liblzma-dev libbz2-dev libxxhash-dev
  libprotobuf-c-dev protobuf-c-compiler libonnx-dev liblinear-dev libjs-chart.js libevent-dev
  liburing-dev libssl-dev)
purpose=${1:-build}
is_ubuntu() { grep -qs '^ID=ubuntu' /etc/os-release; }
has_browser() { command -v chromium || command -v google-chrome; } >/dev/null

case $purpose in
  build) ;;
  test)
    packages+=(python3-venv libcmocka-dev zstd git libgomp1 pkg-config python3-dev groff-base
      g++ memcached libmemcached-tools libmemcached-dev nutcracker openssl perl libsasl2-modules
      php-cli php-memcached)
    # Ubuntu ships Chromium only as a snap, so there Playwright brings its own.
    has_browser || is_ubuntu || packages+=(chromium)
    ;;
  bench) packages+=(python3-venv time libgomp1 memcached libmemcached-tools) ;;
  fuzz) packages+=(libcmocka-dev clang libclang-rt-dev) ;;
  lint) packages+=(python3-venv libcmocka-dev clang clang-format clang-tidy) ;;
  deb) packages+=(build-essential debhelper lintian pkg-config) ;;
  cross)
    packages=(make cmake dpkg-dev qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
      gcc-arm-linux-gnueabihf libc6-dev-armhf-cross)
    ;;
  *) echo "usage: $0 [build|test|bench|fuzz|lint|cross|deb]" >&2; exit 2 ;;
esac

install_packages() {
  local missing=() package as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu. You need the equivalents of: ${packages[*]}" >&2
    return
  fi
  for package in "${packages[@]}"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  # These two are only peers to test against, but Debian starts what it installs.
  for package in "${missing[@]}"; do
    if [[ $package == memcached || $package == nutcracker ]] && [[ -d /run/systemd/system ]]; then
      echo "Turning off the $package service that came with the package"
      "${as_root[@]}" systemctl disable --now "$package"
    fi
  done
}

install_python_packages() {
  local wanted=scripts/requirements-$purpose.txt installed=.venv/installed-$purpose.txt
  [[ -f $wanted ]] && ! cmp -s "$wanted" "$installed" || return 0
  echo "Installing into .venv: $(xargs <"$wanted")"
  [[ -x .venv/bin/pip ]] || python3 -m venv .venv
  .venv/bin/pip install --quiet --disable-pip-version-check -r "$wanted"
  if [[ $purpose == test ]] && ! has_browser; then
    echo "Installing Playwright's Chromium, and with sudo the libraries that it needs"
    .venv/bin/playwright install --with-deps chromium
  fi
  cp "$wanted" "$installed"
}

install_packages
install_python_packages
