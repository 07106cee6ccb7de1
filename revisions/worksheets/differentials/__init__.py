"""Conversion factors from the experience, and the classes that they are found from."""
