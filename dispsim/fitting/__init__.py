"""One model of a whole experiment: its effects, what looks wrong in it, and its best settings."""
