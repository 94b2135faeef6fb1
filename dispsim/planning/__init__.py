"""A design to run: the candidates, their power, and the run sheet."""
