"""What a weekly minimum and maximum do to the average benefit."""
