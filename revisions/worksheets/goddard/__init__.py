"""Goddard's question of 1939: whether factors by policy year move a class's pure premium."""
