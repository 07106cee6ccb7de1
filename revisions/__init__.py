"""Revisions: factors, runs, exhibits, rates and the committee."""
