from django.urls import include, path

from .views import calls, carriers, keying, manuals, submission, undoing, uploads

of_a_manual = [
    path("states/", manuals.states, name="states"),
    path("classes/", manuals.classes, name="classes"),
    path("classes/regroup/", manuals.regroup, name="regroup"),
    path("present-rates/", manuals.present_rates, name="present_rates"),
    path("rules/", manuals.rules, name="rules"),
    path("editions/", manuals.editions, name="editions"),
]
for table in manuals.EDITED:
    folder = table.replace("_", "-")
    of_a_manual += [
        path(f"{folder}/add/", manuals.edit_entry, {"table": table}, name=f"add_{table}"),
        path(f"{folder}/<int:pk>/", manuals.edit_entry, {"table": table}, name=f"edit_{table}"),
    ]

of_a_call = [
    path("edit/", calls.edit_call, name="edit_call"),
    path("board/<slug:table>/", calls.board, name="board"),
    path("reports/<int:pk>/withdraw/", calls.withdraw, name="withdraw_report"),
    path("reports/<slug:table>/", calls.report_list, name="reports"),
    path("rows/<slug:table>/", calls.reported, name="reported"),
    path("uploads/", uploads.submission_list, name="submissions"),
    path("uploads/rules/", uploads.audit_rules, name="audit_rules"),
    path("uploads/card/", keying.key_card, name="key_card"),
    path("uploads/new/<slug:table>/", uploads.upload, name="upload"),
    path("uploads/<int:pk>/", submission.submission_page, name="submission"),
    path("uploads/<int:pk>/differences/", submission.differences, name="differences"),
    path("uploads/<int:pk>/original/", submission.original, name="original"),
    path("uploads/<int:pk>/audit/", submission.audit_again, name="audit_again"),
    path("uploads/<int:pk>/rates/", submission.read_rates, name="read_rates"),
    path("uploads/<int:pk>/add/", submission.add_unknown, name="add_unknown"),
    path("uploads/<int:pk>/clear/", submission.clear, name="clear_warnings"),
    path("uploads/<int:pk>/accept/", submission.accept, name="accept"),
    path("uploads/<int:pk>/discard/", submission.discard, name="discard"),
    path("uploads/<int:submission>/withdraw/", undoing.withdraw, name="withdraw_submission"),
    path("uploads/<int:pk>/purge/", undoing.purge, name="purge"),
    path("uploads/accept/", uploads.accept_ready, name="accept_ready"),
    path("carriers/", carriers.carrier_list, name="carriers"),
    path("carriers/<int:pk>/", carriers.carrier_page, name="carrier"),
    path("carriers/<int:pk>/mark/", carriers.mark, name="mark_carrier"),
    path("carriers/<int:pk>/merge/", carriers.merge, name="merge_carrier"),
    path("carriers/<int:pk>/forget/", carriers.forget, name="forget_layouts"),
]

urlpatterns = [
    path("manuals/<int:manual_id>/", include(of_a_manual)),
    path("calls/<int:call_id>/", include(of_a_call)),
    path("templates/<slug:table>.<slug:kind>", uploads.template, name="template"),
]
