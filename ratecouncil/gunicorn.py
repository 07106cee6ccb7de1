"""The web server's settings: `gunicorn -c python:ratecouncil.gunicorn`."""

import os

wsgi_app = "ratecouncil.wsgi"
bind = "0.0.0.0:8000"
workers = int(os.environ.get("WEB_CONCURRENCY") or 2)
threads = 8
# A large upload on a slow line holds a thread, and must not be taken for a hung worker.
timeout = 300
