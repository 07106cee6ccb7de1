"""The department's side: letters, deadlines and orders."""
