from django.urls import URLPattern, URLResolver, include, path

from .views import entries, exhibits, grid, home, overview, rates, revisions, settings, status, workings

of_a_revision: list[URLPattern | URLResolver] = [
    path("", overview.overview, name="revision"),
    path("status/", status.run_status, name="run_status"),
    path("runs/", overview.runs, name="runs"),
    path("stage/", revisions.change_stage, name="change_stage"),
    path("next/", revisions.next_revision, name="next_revision"),
    path("folder/", revisions.export, name="export"),
    path("folder/<int:pk>/", revisions.exported, name="exported"),
    path("settings/", settings.settings_page, name="settings"),
    path("factors/", entries.factors, name="factors"),
    path("factors/grid/", grid.factor_grid, name="factor_grid"),
    path("factors/add/", entries.edit_entry, {"table": "factors"}, name="add_factor"),
    path("factors/<int:pk>/", entries.edit_entry, {"table": "factors"}, name="edit_factor"),
    path("loadings/", entries.loadings, name="loadings"),
    path("loadings/add/", entries.edit_entry, {"table": "loadings"}, name="add_loading"),
    path("loadings/<int:pk>/", entries.edit_entry, {"table": "loadings"}, name="edit_loading"),
    path("present-pure-premiums/", entries.present_pure_premiums, name="present_pure_premiums"),
    path("relativities/", entries.relativities, name="relativities"),
    path("computed/", workings.computed, name="computed_factors"),
    path("computed/<slug:factor>/", workings.working, name="working"),
    path("balance/", workings.balance, name="balance"),
    path("exhibits/", exhibits.exhibit, name="exhibit"),
    path("rates/", rates.rates, name="rates"),
    path("rates/<state>/<code>/", rates.rate, name="rate"),
    path("worksheets/", include("revisions.worksheets.urls")),
    path("", include("revisions.scenarios.urls")),
    path("committee/", include("revisions.committee.urls")),
]

urlpatterns = [
    path("", home.home, name="home"),
    path("", include("revisions.filings.urls")),
    path("revisions/", revisions.revision_list, name="revisions"),
    path("new-revision/", revisions.new_revision, name="new_revision"),
    path("new-revision/upload/", revisions.upload_revision, name="upload_revision"),
    path("revisions/<slug:slug>/", include(of_a_revision)),
    path("manuals/<int:manual_id>/sheets/<code>/", exhibits.class_in_manual, name="class_in_manual"),
]
