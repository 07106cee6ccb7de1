"""Work done outside a request. A job is a row; Celery or a thread only carries its number."""
