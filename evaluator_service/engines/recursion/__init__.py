"""The vector engine: departure times by recursion, with replications as lanes."""
