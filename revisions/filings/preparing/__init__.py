"""The bureau's side: looking a filing over, and making it."""
