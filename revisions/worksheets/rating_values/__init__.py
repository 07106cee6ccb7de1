"""Excess ratios from size-of-loss curves, and the rating values that a state publishes from them."""
