"""The methods that find effects on the mean: one file each."""
