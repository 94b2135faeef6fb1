"""Blocks of data sets, their tallies, and the workers that compute them."""
