"""A fitted experiment in plain words, for the terminal and the report, and as tables."""
