"""Every setting, from the environment. docs/deployment.md lists the variables."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import environ
from csp.constants import NONE, SELF

from .secret import kept_secret

env = environ.Env()
PACKAGE = Path(__file__).resolve().parent
# A wheel carries the templates and styles inside the package; a checkout has them beside it.
ASSETS = PACKAGE if (PACKAGE / "templates").is_dir() else PACKAGE.parent
HOME = Path(env.str("RATECOUNCIL_HOME", "") or "~/.ratecouncil").expanduser().resolve()

DEBUG = env.bool("RATECOUNCIL_DEBUG", False)
SECRET_KEY = env.str("SECRET_KEY", "") or kept_secret(HOME / "secret")
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *env.list("ALLOWED_HOSTS", default=[])]

if env.str("DATABASE_URL", ""):
    database: dict[str, Any] = env.db("DATABASE_URL")
else:
    HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
    database = {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "ratecouncil.sqlite3"}
if "sqlite" in database["ENGINE"]:
    # A deferred transaction that turns to writing fails at once; an immediate one waits its turn.
    database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536",
    }
DATABASES = {"default": database | {"CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "ratecouncil.accounts",
    "ratecouncil.audit",
    "ratecouncil.files",
    "ratecouncil.jobs",
    "ratecouncil.pages",
    "experience",
    "revisions",
    "revisions.committee",
    "revisions.worksheets",
    "revisions.filings",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_htmx",
    "django_tables2",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "ratecouncil.accounts.access.AccessMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "ratecouncil.urls"
FORM_RENDERER = "ratecouncil.pages.forms.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["ratecouncil.pages.templatetags.pages"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "revisions.navigation.navigation",
            ],
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True
TIME_ZONE = env.str("TIME_ZONE", "UTC")
USE_I18N = False
FORMAT_MODULE_PATH = "ratecouncil.pages.dates"
# A worksheet's grid is one form with a field for each cell.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000
# Above the form's own limit, so that the form can say what it is. Each file may be held open.
DATA_UPLOAD_MAX_NUMBER_FILES = 900

# Named here because accounts, which checks a reviewer's state, may not import experience.
KNOWN_STATES = "experience.manuals.known_states"
AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL, LOGIN_REDIRECT_URL, LOGOUT_REDIRECT_URL = "sign_in", "home", "sign_in"
PASSWORD_RESET_TIMEOUT = 24 * 3600
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
# A whole committee sits behind one address, so one member's slips must not lock out the room.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        **dict.fromkeys(["default-src", "base-uri", "frame-ancestors"], (NONE,)),
        **dict.fromkeys(["script-src", "style-src", "img-src", "connect-src", "form-action"], (SELF,)),
    }
}
if env.bool("RATECOUNCIL_HTTPS", False):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_REDIRECT_EXEMPT = ["^health/$"]

MAIL_IS_SET = bool(env.str("EMAIL_URL", ""))
if MAIL_IS_SET:
    vars().update(env.email_url("EMAIL_URL"))
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("EMAIL_FROM", "") or "ratecouncil@localhost"
SITE_URL = env.str("SITE_URL", "").rstrip("/")

REDIS_URL = env.str("REDIS_URL", "")
# A job whose worker has been silent this long is given to another.
JOB_PATIENCE = env.float("RATECOUNCIL_JOB_PATIENCE", 30)
JOBS_INLINE = False
CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_IMPORTS = ["ratecouncil.jobs.queue"]
CELERY_TASK_IGNORE_RESULT = True
# The job row, not the broker, is what makes work safe: see ratecouncil/jobs/queue.py. Late
# acknowledgement only keeps a message from being lost with a worker, and a repeat does nothing.
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_TASK_PUBLISH_RETRY = False
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_TRANSPORT_OPTIONS = {"visibility_timeout": 3600, "socket_connect_timeout": 3}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {name: {"level": "ERROR"} for name in ("django", "axes", "waitress.queue")},
}
