"""A revision's life: starting it, adopting it, and putting it away."""
