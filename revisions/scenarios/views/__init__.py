"""The pages of scenarios and comparisons."""
