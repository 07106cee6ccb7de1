"""A run's rating values and assigned risk rates, as pages, filings and files set them out."""
