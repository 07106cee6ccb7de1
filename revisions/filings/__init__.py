"""Filings, objections, dispositions and their documents."""
