"""The web server's settings: `gunicorn -c python:ratecouncil.gunicorn`."""

import os
import shutil
import tempfile
from typing import Any

from ratecouncil import environment

wsgi_app = "ratecouncil.wsgi"
bind = environment.text("RATECOUNCIL_BIND", "127.0.0.1:8000").strip()
workers = int(environment.number("WEB_CONCURRENCY", 2))
threads = 8
# A large upload on a slow line holds a thread, and must not be taken for a hung worker.
timeout = 300

if environment.text("RATECOUNCIL_METRICS_TOKEN") and not environment.text("PROMETHEUS_MULTIPROC_DIR"):
    # Each web process counts its requests in a file here, so that any of them can give the sum.
    _counts = os.environ["PROMETHEUS_MULTIPROC_DIR"] = tempfile.mkdtemp(prefix="ratecouncil-metrics-")

    def on_exit(server: Any) -> None:
        shutil.rmtree(_counts, ignore_errors=True)
