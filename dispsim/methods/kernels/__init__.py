"""What the compiled loops share. Each loop stands beside its numpy twin, in a file named `compiled.py`."""
