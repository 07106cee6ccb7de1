"""Goddard's test of one report against the next."""
