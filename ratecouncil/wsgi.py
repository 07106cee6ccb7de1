"""The web application: `gunicorn ratecouncil.wsgi`."""

import gc
import os
from importlib import import_module

from django.conf import settings
from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ratecouncil.settings")
application = get_wsgi_application()
import_module("ratecouncil.files.schema").check_on_start()
# Loaded now, so that the first visitor does not wait for it.
import_module(settings.ROOT_URLCONF)
# Left to the collector, the libraries' own objects cost a tenth of a second every few pages.
gc.freeze()
import_module("ratecouncil.jobs.queue").start_sweeper()
