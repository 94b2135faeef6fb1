"""The web page of a fitted experiment."""
