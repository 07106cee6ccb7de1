"""Every setting, from the environment. docs/deployment.md lists the variables."""

from datetime import timedelta
from pathlib import Path
from typing import Any

from csp.constants import NONE, SELF
from django.conf import global_settings
from django.core.exceptions import ImproperlyConfigured

from . import environment as env
from .secret import kept_secret

PACKAGE = Path(__file__).resolve().parent
# A wheel carries the templates and styles inside the package; a checkout has them beside it.
ASSETS = PACKAGE if (PACKAGE / "templates").is_dir() else PACKAGE.parent
HOME = Path(env.text("RATECOUNCIL_HOME", "~/.ratecouncil")).expanduser().resolve()

DEBUG = env.flag("RATECOUNCIL_DEBUG")
SECRET_KEY = env.text("SECRET_KEY") or kept_secret(HOME / "secret")
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *env.words("ALLOWED_HOSTS")]
TRUSTED_PROXIES = env.networks("RATECOUNCIL_TRUSTED_PROXIES")
PROBES = "^(health|ready|metrics)/?$"
METRICS_TOKEN = env.text("RATECOUNCIL_METRICS_TOKEN").strip()
ACCESS_LOG = env.text("RATECOUNCIL_ACCESS_LOG")
TRAIL_KEPT = timedelta(days=env.number("RATECOUNCIL_TRAIL_DAYS", 400))

if env.text("DATABASE_URL"):
    database: dict[str, Any] = env.database("DATABASE_URL")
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
    "django_otp",
    "django_otp.plugins.otp_totp",
    "django_tables2",
]
MIDDLEWARE = [
    "ratecouncil.serving.proxy.ProxyMiddleware",
    "ratecouncil.serving.probes.ProbeMiddleware",
    "ratecouncil.serving.access_log.AccessLogMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "ratecouncil.serving.metrics.TimingMiddleware",
    "csp.middleware.CSPMiddleware",
    "ratecouncil.accounts.cookies.LateAnswerMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "ratecouncil.accounts.trail.TrailMiddleware",
    "ratecouncil.accounts.idle.IdleMiddleware",
    "ratecouncil.accounts.access.AccessMiddleware",
    "revisions.views.archive.ArchiveMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "ratecouncil.urls"
CSRF_FAILURE_VIEW = "ratecouncil.pages.trouble.stale_form"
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
                "revisions.views.navigation.navigation",
            ],
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
STORAGES = {**global_settings.STORAGES, "staticfiles": {"BACKEND": "ratecouncil.pages.assets.Marked"}}
WHITENOISE_USE_FINDERS = True
TIME_ZONE = env.time_zone("TIME_ZONE")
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
LOGIN_URL = "sign_in"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
# A whole committee sits behind one address, so one member's slips must not lock out the room.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_CALLABLE = "ratecouncil.accounts.lockouts.locked_page"
AXES_USERNAME_CALLABLE = "ratecouncil.accounts.lockouts.counted_as"
AXES_SENSITIVE_PARAMETERS = ["username", "ip_address", "code"]
# The trail has every sign-in.
AXES_DISABLE_ACCESS_LOG = True
IDLE_MINUTES = env.number("RATECOUNCIL_IDLE_MINUTES", 60, zero=True)
OTP_TOTP_ISSUER = "RateCouncil"
# The wait doubles with each wrong code from any address: under a second after five, seven hours after twenty.
OTP_TOTP_THROTTLE_FACTOR = 0.05
OIDC_ISSUER = env.issuer("OIDC_ISSUER")
OIDC_CLIENT_ID, OIDC_CLIENT_SECRET = env.text("OIDC_CLIENT_ID"), env.text("OIDC_CLIENT_SECRET")
OIDC_NAME = env.text("OIDC_NAME", "single sign-on")
OIDC_TRUST_EMAIL = env.flag("OIDC_TRUST_EMAIL")
if bool(OIDC_ISSUER) != bool(OIDC_CLIENT_ID):
    raise ImproperlyConfigured("Single sign-on needs both OIDC_ISSUER and OIDC_CLIENT_ID.")
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        **dict.fromkeys(["default-src", "base-uri", "frame-ancestors"], (NONE,)),
        **dict.fromkeys(["script-src", "style-src", "img-src", "connect-src", "form-action"], (SELF,)),
    }
}
if env.flag("RATECOUNCIL_HTTPS"):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_REDIRECT_EXEMPT = [PROBES]

MAIL_IS_SET = bool(env.text("EMAIL_URL"))
if MAIL_IS_SET:
    vars().update(env.mail_server("EMAIL_URL"))
# RFC 5321, section 4.5.3.2, gives a server ten minutes to take a message. To give up sooner sends it twice.
EMAIL_TIMEOUT = 600
DEFAULT_FROM_EMAIL = env.text("EMAIL_FROM", "ratecouncil@localhost")
SITE_URL = env.text("SITE_URL").strip().rstrip("/")

REDIS_URL = env.broker_url("REDIS_URL")
# A job whose worker has been silent this long is given to another.
JOB_PATIENCE = env.number("RATECOUNCIL_JOB_PATIENCE", 30)
JOB_LIMIT = timedelta(minutes=env.number("RATECOUNCIL_JOB_MINUTES", 60))
JOBS_INLINE = False
CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_IMPORTS = ["ratecouncil.jobs.queue"]
CELERY_TASK_IGNORE_RESULT = True
# A job stops itself at its limit. This ends the process of one that is stuck outside Python.
CELERY_TASK_TIME_LIMIT = JOB_LIMIT.total_seconds() + 2 * JOB_PATIENCE
# The job row, not the broker, is what makes work safe: see ratecouncil/jobs/queue.py. Late
# acknowledgement only keeps a message from being lost with a worker, and a repeat does nothing.
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_TASK_PUBLISH_RETRY = False
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
# Unless it is given a timeout, kombu waits for ever on a Redis that has stopped answering.
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "visibility_timeout": 3600,
    "socket_connect_timeout": 3,
    "socket_timeout": 3,
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {name: {"level": "ERROR"} for name in ("django", "axes", "waitress.queue")},
}
