#!/bin/sh
# numba reads compiled code only from a directory that it can also write to. On a processor other
# than the build's it compiles again, which an evaluator does before it reports ready.
set -eu
[ -d "$NUMBA_CACHE_DIR" ] || cp -R /opt/bufferplan/compiled "$NUMBA_CACHE_DIR"
exec bufferplan "$@"
