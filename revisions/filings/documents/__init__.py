"""What a filing holds: its pages, PDFs, workbook and folder."""
