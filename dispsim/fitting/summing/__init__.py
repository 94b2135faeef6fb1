"""Summing the model over its combinations quickly. Nothing here changes what `model.py` defines."""
