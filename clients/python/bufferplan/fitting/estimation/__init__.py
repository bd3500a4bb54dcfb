"""From stops to failure modes: their distributions, their means, and how sure those are."""
