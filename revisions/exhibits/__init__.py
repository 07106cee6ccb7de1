"""A run's results, set out as tables for pages and documents."""
