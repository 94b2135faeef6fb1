"""The tests for effects on the variance that follow a choice of location effects: one file each."""
