"""The cost of a case in the basic experience."""
