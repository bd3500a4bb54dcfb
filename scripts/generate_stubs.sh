#!/usr/bin/env bash
# Regenerates the Python code and type stubs of proto/, or with --check fails if they are stale.
#
# Generated code refuses runtimes older than its generator. So the generator is an old one, in an
# environment of its own, and the floors of grpcio and protobuf in pyproject.toml match it.
set -euo pipefail
cd "$(dirname "$0")/.."
tools=.venv-proto
if [ ! -x "$tools/bin/protoc-gen-mypy" ]; then
  "${PYTHON:-python3}" -m venv "$tools"
  "$tools/bin/pip" install --quiet grpcio-tools==1.71.0 mypy-protobuf==3.6.0
fi
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
PATH="$PWD/$tools/bin:$PATH" python -m grpc_tools.protoc -Iproto \
  --python_out="$out" --mypy_out="quiet:$out" \
  --include_source_info --descriptor_set_out="$out/descriptors.binpb" \
  proto/bufferplan_api/v1/*.proto
PATH="$PWD/$tools/bin:$PATH" python -m grpc_tools.protoc -Iproto \
  --grpc_python_out="$out" --mypy_grpc_out="quiet:$out" \
  proto/bufferplan_api/v1/{evaluator,optimizer}.proto
# The descriptors keep the comments, from which the OpenAPI document is made.
mv "$out/descriptors.binpb" "$out/bufferplan_api/v1/"
if [ "${1:-}" = --check ]; then
  diff -r -x '*.proto' -x __init__.py -x __pycache__ "$out/bufferplan_api/v1" proto/bufferplan_api/v1 ||
    { echo "The generated code is stale. Run: make proto" >&2; exit 1; }
else
  cp "$out"/bufferplan_api/v1/* proto/bufferplan_api/v1/
fi
