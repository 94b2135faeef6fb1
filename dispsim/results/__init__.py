"""The results folder: its manifest, its checkpoints, and the tables derived from them."""
