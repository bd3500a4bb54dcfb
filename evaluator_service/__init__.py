"""The evaluator: line + allocation + seed -> throughput. Stateless."""
