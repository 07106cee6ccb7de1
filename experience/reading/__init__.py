"""Bytes to clean tables. No Django."""
