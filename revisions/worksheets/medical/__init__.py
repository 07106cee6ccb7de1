"""Medical cost per accident, between years and states."""
