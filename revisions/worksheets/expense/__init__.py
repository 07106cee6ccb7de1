"""The expense loading."""
