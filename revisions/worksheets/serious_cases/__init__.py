"""Goddard's test of how far the number of serious cases swings."""
