"""A user's own data: reading it, recognising its design, and analysing it."""
