"""One module for each way of laying a line out, other than a row for each station."""
