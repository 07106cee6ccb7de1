"""What those who run the site need: the client's address, an access log, readiness and metrics."""
