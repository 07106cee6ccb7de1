"""Pages for manuals, calls and uploads."""
