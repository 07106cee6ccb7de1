"""One module for each format of workbook. Each gives the cells that hold something, and how they show."""
