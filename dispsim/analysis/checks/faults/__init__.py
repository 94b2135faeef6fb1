"""The checks for one wrong value: a faulty run or replicate, a stray value, and a wild repeat."""
