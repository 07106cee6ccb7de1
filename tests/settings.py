import atexit
import os
import shutil
import tempfile

# Nothing of the user's own site may be touched.
HOME_FOR_TESTS = os.environ["RATECOUNCIL_HOME"] = tempfile.mkdtemp(prefix="ratecouncil-tests-")
atexit.register(shutil.rmtree, HOME_FOR_TESTS, ignore_errors=True)
for name in ("REDIS_URL", "EMAIL_URL", "RATECOUNCIL_HTTPS", "SECRET_KEY"):
    os.environ.pop(name, None)
# Playwright keeps an event loop running, beside which Django would refuse to query.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"

from ratecouncil.settings import *  # noqa: E402, F403
from ratecouncil.settings import DATABASES  # noqa: E402

JOBS_INLINE = True
# A code made just before the half minute would otherwise shift every later one.
OTP_TOTP_SYNC = False
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that real servers and workers can share it with the test.
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
    DATABASES["default"]["TEST"] = {"NAME": os.path.join(HOME_FOR_TESTS, "test.sqlite3")}
