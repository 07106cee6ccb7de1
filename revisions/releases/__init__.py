"""Data releases: which reports count once selecting has begun."""
