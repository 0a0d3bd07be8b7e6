name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

# A newer push to the same branch or pull request replaces the run that is under way.
concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      # The compiler's warnings and the linters' findings change between versions, so this is the
      # system that the project is developed on.
      image: debian:12
      # The tests start daemons, which need an init process to collect them when they end.
      # ThreadSanitizer runs under `setarch -R`, which Docker's default seccomp profile forbids.
      options: --init --security-opt seccomp=unconfined
    steps:
      # Without git, the checkout would be a plain archive, and the linters ask git for the files.
      - name: Install git
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends git ca-certificates
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - name: Install the packages
        run: scripts/setup.sh test
      - name: Run the tests, the sanitizers and the linters
        run: .ci/run
