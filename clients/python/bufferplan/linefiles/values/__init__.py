"""One cell as a number, a time, a share or a word."""
