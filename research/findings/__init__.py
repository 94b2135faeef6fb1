"""What the simulations say about finding dispersion effects, and about which method to use."""
