"""The rates that a filing proposes, and as an order modifies them."""
