"""Ryan's three ways to translate to a state."""
