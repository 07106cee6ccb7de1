"""How templates write dates. Django looks for them by language."""
