"""Blocks as PDFs, for filings and minutes alike."""
