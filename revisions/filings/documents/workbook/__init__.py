"""One state's rates as a workbook of live formulas."""
