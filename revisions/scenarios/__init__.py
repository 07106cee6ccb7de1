"""Trying changes on top of a revision, and comparing any two runs."""
