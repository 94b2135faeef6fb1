"""Three questions that the paper leaves open."""
