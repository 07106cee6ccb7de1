"""What every worksheet is built from. Only `view` knows of Django."""
