"""Selections, motions, votes and minutes."""
