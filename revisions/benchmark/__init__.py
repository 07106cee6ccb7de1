"""The benchmark. docs/speed.md says what it measures."""
