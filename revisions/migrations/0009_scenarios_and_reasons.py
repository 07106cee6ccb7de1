"""Adopted scenarios name their run and proposals, and reasons follow their faults into today's words."""

import re
from datetime import timedelta

from django.db import migrations

# A reason holds for as long as its fault reads exactly so, and these words have changed.
WORDS = {
    r" \(19\d\d\)": "",
    r"\bsuccessive reports of the cards\b": "successive class reports",
    r"\bcards'": "class reports'",
    r"\bcards\b": "class reports",
    r"\bloss ratio call\b": "financial call",
    r"\bno Schedule W\b": "no expense call",
    r"\bSchedule W\b": "the expense call",
    r"^Increasing cost\b": "Cost level",
}


def forwards(apps, schema_editor):
    for reason in apps.get_model("revisions", "Reason").objects.all():
        for old, new in WORDS.items():
            reason.about = re.sub(old, new, reason.about)
        reason.save(update_fields=["about"])
    selections = apps.get_model("committee", "Selection").objects.exclude(proposal=None).order_by("pk")
    for scenario in apps.get_model("revisions", "Scenario").objects.all():
        if when := scenario.adopted_at:
            run = scenario.runs.filter(scenario_version=scenario.version).order_by("version", "pk").last()
            # They were proposed in the same transaction.
            made = selections.filter(
                revision=scenario.revision_id,
                class_code__in={row["class_code"] for row in scenario.selections},
                at__range=(when - timedelta(minutes=1), when),
            )
            proposals = dict(made.values_list("class_code", "proposal"))
            scenario.adoption = {"run": run and run.pk, "notes": [], "proposals": proposals}
        else:
            # Its form never showed these, and adopting it would have cleared them.
            scenario.settings = {
                path: value
                for path, value in scenario.settings.items()
                if path.partition(".")[0] not in ("rating_values", "assigned_risk")
            }
        scenario.save()
    # Pages now ask for this work when they need it.
    apps.get_model("jobs", "Job").objects.filter(kind__in=["worksheets", "scenario"]).delete()


class Migration(migrations.Migration):
    dependencies = [
        ("revisions", "0008_stored_results"),
        ("committee", "0004_sort_what_was_stored"),
        ("jobs", "0004_date_waiting_mail"),
    ]

    operations = [migrations.RunPython(forwards)]
