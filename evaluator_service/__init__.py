"""The evaluator: a stateless service that simulates a line with given buffers and a seed."""
