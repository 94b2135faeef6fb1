"""The methods that pick out active effects: one file each, behind the protocol in `base`."""
