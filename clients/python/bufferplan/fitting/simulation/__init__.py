"""What the fitted modes mean for a line: its operating times and its throughput."""
