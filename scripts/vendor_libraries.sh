#!/usr/bin/env bash
# Copies the workbench's libraries, as package-lock.json pins them, into the page. With --check it
# fails if the copies differ.
set -euo pipefail
cd "$(dirname "$0")/../clients/python/bufferplan/ui"
vendor=$PWD/page/vendor
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
tar -cf - -C node_modules \
  lit-html/{LICENSE,lit-html.js,directive.js,directive-helpers.js,directives/{guard,keyed,live}.js} \
  idb-keyval/{LICENCE,dist/index.js} \
  d3-array/{LICENSE,dist/d3-array.min.mjs} | tar -xf - -C "$out"
# Its licence names the Apache License, whose text has to go with it.
cp node_modules/typescript/LICENSE.txt "$out/idb-keyval/Apache-2.0.txt"
# A directory named dist would be left out of git and of the wheel.
for dist in "$out"/*/dist; do mv "$dist"/* "$dist/.." && rmdir "$dist"; done
if [ "${1:-}" = --check ]; then
  diff -r "$out" "$vendor" || { echo "The page's libraries are stale. Run: $0" >&2; exit 1; }
else
  rm -rf "$vendor" && mkdir "$vendor" && cp -R "$out"/* "$vendor"
fi
