"""The methods that pick out active effects, behind the protocol in `base`."""
