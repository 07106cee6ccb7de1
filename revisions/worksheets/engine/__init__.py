"""What serves every worksheet alike: their order, their stored results, and planning and applying them."""
