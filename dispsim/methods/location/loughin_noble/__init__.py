"""LN97, and the permutation counting that makes it fast."""
