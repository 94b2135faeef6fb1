"""The methods, applied to one real experiment."""
