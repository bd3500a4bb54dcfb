# From the repository's root: docker build -f deploy/Dockerfile -t bufferplan .
# BASE is any image with python3 (3.11 or later) and its venv module.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY proto proto
COPY clients clients
COPY common common
COPY evaluator_service evaluator_service
COPY optimizer_service optimizer_service
RUN python3 -m venv /opt/bufferplan \
    && /opt/bufferplan/bin/pip install --no-cache-dir --constraint constraints.txt .
WORKDIR /
RUN NUMBA_CACHE_DIR=/opt/bufferplan/compiled \
    /opt/bufferplan/bin/python -m evaluator_service.engines.precompile \
    && chmod -R a+rX /opt/bufferplan/compiled

FROM ${BASE}
COPY --from=build /opt/bufferplan /opt/bufferplan
COPY deploy/entrypoint.sh /usr/local/bin/entrypoint
# /tmp is all that is written, so the root file system can be read-only.
ENV PATH=/opt/bufferplan/bin:$PATH \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/compiled \
    PYTHONDONTWRITEBYTECODE=1
USER 10001:10001
WORKDIR /tmp
EXPOSE 8080 9051 9052 50051 50052
ENTRYPOINT ["entrypoint"]
CMD ["serve"]
