"""What a session asks: the question, its objective and limits, and the allocations allowed."""
