"""What every page is made of: tables, blocks of figures, charts, forms and downloads."""
