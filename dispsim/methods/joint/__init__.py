"""The joint method: location and dispersion effects from one posterior."""
