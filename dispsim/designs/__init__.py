"""Two-level designs, effect names and aliases."""
