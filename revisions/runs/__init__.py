"""Gathering a run's inputs, computing it, and keeping and opening its results."""
