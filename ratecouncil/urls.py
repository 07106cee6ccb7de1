from django.urls import include, path

from .audit.views import audit_log
from .jobs.views import job_page
from .pages.health import health

urlpatterns = [
    path("", include("ratecouncil.accounts.urls")),
    path("", include("experience.urls")),
    path("", include("revisions.urls")),
    path("audit/", audit_log, name="audit_log"),
    path("jobs/<int:pk>/", job_page, name="job"),
    path("health/", health, name="health"),
]
