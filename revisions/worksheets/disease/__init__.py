"""The loading for occupational disease."""
