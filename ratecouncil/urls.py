from django.urls import include, path, re_path

from .audit.views import audit_log, trail
from .jobs.views import cancel_job, job_list, job_page, retry_job
from .pages.health import health
from .serving.metrics import metrics
from .serving.readiness import ready

urlpatterns = [
    path("", include("ratecouncil.accounts.urls")),
    path("", include("experience.urls")),
    path("", include("revisions.urls")),
    path("audit/", audit_log, name="audit_log"),
    path("trail/", trail, name="trail"),
    path("jobs/", job_list, name="jobs"),
    path("jobs/<int:pk>/", job_page, name="job"),
    path("jobs/<int:pk>/cancel/", cancel_job, name="cancel_job"),
    path("jobs/<int:pk>/retry/", retry_job, name="retry_job"),
    path("health/", health, name="health"),
    path("ready/", ready, name="ready"),
    re_path("^metrics/?$", metrics, name="metrics"),
]
