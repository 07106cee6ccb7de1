"""Benefit laws, and what they cost."""
