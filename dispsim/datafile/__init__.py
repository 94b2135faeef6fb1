"""A user's table becomes a design and its responses."""
