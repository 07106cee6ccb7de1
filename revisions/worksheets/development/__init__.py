"""Premiums and losses to ultimate."""
