"""Changes in the law, by kind of injury and policy year."""
