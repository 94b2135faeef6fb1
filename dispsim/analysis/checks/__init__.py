"""What `analyze` looks for unasked. `order.py` lists the checks, and `inquiry.py` gives their shape."""
