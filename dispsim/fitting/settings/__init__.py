"""The best settings for an aim, under limits on the responses."""
