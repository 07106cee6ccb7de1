"""The credibility formulas side by side."""
