"""BM86, in numpy and compiled."""
