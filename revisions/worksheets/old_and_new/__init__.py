"""Ryan's test of the old pure premiums against the new."""
