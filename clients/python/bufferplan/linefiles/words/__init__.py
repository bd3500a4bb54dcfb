"""What the words of a line file mean: headers, units and remarks, in several languages."""
