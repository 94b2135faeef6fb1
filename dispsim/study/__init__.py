"""A scenario file becomes a validated Study and its cells."""
