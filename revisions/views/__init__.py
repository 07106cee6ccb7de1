"""The revision's own pages: set-up, exhibits and rates."""
