"""What follows from a line without simulating it: bounds, run lengths, cost and statistics."""
