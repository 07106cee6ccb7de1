"""The arithmetic of the worksheets, which derive factors and loadings from data."""
