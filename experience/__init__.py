"""Manuals, calls and what carriers report."""
