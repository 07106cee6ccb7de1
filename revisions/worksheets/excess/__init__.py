"""Putting back what the case limit takes out."""
