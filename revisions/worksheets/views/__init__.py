"""The pages that every worksheet shares."""
