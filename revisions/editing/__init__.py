"""Changing a revision's inputs: its settings, factors and loadings. Each change queues a run."""
