"""The hindsight test: which credibility method would have done best, and whether that is chance."""
