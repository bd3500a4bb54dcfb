"""Fits failure modes to stops: their distributions, their means and confidence intervals."""
