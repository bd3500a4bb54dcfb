#!/usr/bin/env bash
# Pins the newest versions of everything that the project installs: names and versions only.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"${PYTHON:-python3}" -m venv "$scratch"
"$scratch/bin/pip" install --quiet '.[dev]'
{
  echo "# The versions that are tested. To renew them: make constraints"
  "$scratch/bin/pip" list --format=freeze --exclude bufferplan --exclude pip --exclude setuptools
} > constraints.txt
