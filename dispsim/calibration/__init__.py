"""Thresholds that hold an error rate: finding them, keeping them and looking them up."""
