"""Figures, and the web page that shows them."""
