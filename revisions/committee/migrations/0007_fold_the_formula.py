"""The formula's figures for each state move into the national selection that they came with.

Every run, old or new, gives the rates that it gave. So a state's line that stands in the way of its region's
exception stays, as an exception of its own.
"""

from collections import defaultdict

from django.db import migrations

SETTLED, PENDING = ("adopted", "draft"), (None, "floor", "rival")
AT_ONCE = 500


def _proposals(rows):
    """In order, the lines that were decided together. Those from before proposals end where a scope comes again."""
    found, last = [], {}
    for row in rows:
        key = row.proposal_id, row.ruling in SETTLED, row.ruling in PENDING
        if key not in last or any(one.scope == row.scope for one in last[key]):
            last[key] = []
            found.append(last[key])
        last[key].append(row)
    return found


def _folded(rows, regions):
    """For one class and division: each national line with its states' lines; and all the lines that go."""
    reasons = {"", *(row.reason for row in rows if row.scope == "national")}

    def automatic(row):
        return (
            row.basis == "formula"
            and row.scope in regions
            and (row.pure_premium is None or row.reason in reasons)
        )

    kept = {row.scope for row in rows if not automatic(row) and row.ruling in (*SETTLED, *PENDING)}
    adopted, adopted_national, carriers, gone = {}, None, [], []
    for proposal in _proposals(rows):
        own = [row for row in proposal if automatic(row) and not {row.scope, regions[row.scope]} & kept]
        stated = next((row for row in proposal if row.scope == "national"), None)
        national = stated or adopted_national
        lines = adopted | {row.scope: row for row in own}
        lines = {state: row for state, row in lines.items() if row.pure_premium is not None}
        if (lines or own) and (not national or (lines and national.basis != "formula")):
            return [], []
        if stated or own:
            # Where only states' figures changed, one of their lines becomes the national one.
            carriers.append((stated or own[0], national, lines))
            gone += own[not stated :]
        if proposal[0].ruling in SETTLED:
            adopted, adopted_national = lines, national
    return carriers, gone


def _fold(rows_of, revision):
    regions = dict(revision.manual.states.values_list("code", "region"))
    selections = rows_of("Selection").filter(revision=revision)
    if len(regions) < 2 or not selections.filter(basis="formula", scope__in=list(regions)).exists():
        return False
    of_revision = {"selection__revision": revision}
    rulings = dict(rows_of("Ruling").filter(**of_revision).order_by("pk").values_list("selection", "status"))
    baselines = {one.selection_id: one for one in rows_of("Baseline").filter(**of_revision).order_by("pk")}
    watched = {pk: one.figure for pk, one in baselines.items()}
    parts, gone = defaultdict(list), []
    for row in selections.order_by("pk"):
        row.ruling = rulings.get(row.pk)
        parts[row.class_code, row.division].append(row)
    for rows in parts.values():
        carriers, own = _folded(rows, regions)
        gone += [row.pk for row in own]
        for row, national, lines in carriers:
            selections.filter(pk=row.pk).update(
                scope="national",
                basis=national.basis,
                details=national.details,
                pure_premium=national.pure_premium,
                by_state={state: float(line.pure_premium) for state, line in lines.items()} or None,
            )
            figures = {
                state: watched.get(line.pk) or float(line.pure_premium) for state, line in lines.items()
            }
            if row.pk in baselines:
                rows_of("Baseline").filter(pk=baselines[row.pk].pk).update(
                    figure=watched.get(national.pk), by_state=figures or None
                )
    for start in range(0, len(gone), AT_ONCE):
        some = gone[start : start + AT_ONCE]
        for name in ("Ruling", "Baseline"):
            rows_of(name).filter(selection__in=some).delete()
        selections.filter(pk__in=some).delete()
    return True


def fold_the_formula(apps, schema_editor):
    def rows_of(name, app="committee"):
        return apps.get_model(app, name).objects.using(schema_editor.connection.alias)

    for revision in rows_of("Revision", "revisions").select_related("manual"):
        if _fold(rows_of, revision):
            # Stored rates name their selections. Without them, a run is worked again from its inputs.
            files = rows_of("Run", "revisions").filter(revision=revision).exclude(rating=None)
            rows_of("StoredFile", "files").filter(
                pk__in=list(files.values_list("rating", flat=True))
            ).delete()


class Migration(migrations.Migration):
    dependencies = [("committee", "0006_outcomes"), ("revisions", "0011_concealment")]

    operations = [migrations.RunPython(fold_the_formula)]
