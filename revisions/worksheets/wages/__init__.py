"""Wage levels, and the factors that bring payrolls to one of them."""
