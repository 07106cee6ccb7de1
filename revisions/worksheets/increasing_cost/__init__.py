"""Ryan's projection of 1917."""
