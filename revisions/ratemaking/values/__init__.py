"""Rating values: what a bureau publishes beside its rates, for experience and retrospective rating."""
