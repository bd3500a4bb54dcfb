"""Another name for `precompile`, which the Dockerfile of release 9139171 runs."""

from evaluator_service.engines.precompile import precompile

if __name__ == "__main__":
    precompile()
