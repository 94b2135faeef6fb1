"""Loughin and Zhang (arXiv:1904.11087), reproduced."""
