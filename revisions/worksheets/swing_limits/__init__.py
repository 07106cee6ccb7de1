"""Holding each class near its industry group's change."""
