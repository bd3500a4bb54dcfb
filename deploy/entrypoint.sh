#!/bin/sh
# The image's compiled code is read-only. On a processor other than the build's, an evaluator
# compiles its own before it reports ready, and needs a directory where it can keep that.
set -eu
[ -d "$NUMBA_CACHE_DIR" ] || cp -R /opt/bufferplan/compiled "$NUMBA_CACHE_DIR"
exec bufferplan "$@"
