"""One ratio for the cost of each state's law, as in 1917."""
