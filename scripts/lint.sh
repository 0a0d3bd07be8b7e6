#!/usr/bin/env bash
# Format and static checks. Run `make test` first: clang-tidy reads that build's commands.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh lint

sources() { git ls-files --cached --others --exclude-standard -z "$@"; }
sources '*.c' '*.cpp' '*.h' | xargs -0 clang-format --dry-run --Werror
sources '*.c' | xargs -0 -n 1 -P "$(nproc)" clang-tidy -p build --quiet --extra-arg=-UNDEBUG 2>&1 |
  { grep -v '^[0-9]* warnings\? generated' || true; }
.venv/bin/ruff check
.venv/bin/ruff format --check
.venv/bin/mypy
