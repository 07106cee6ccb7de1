"""Stored drafts become proposals, reopenings become minutes, and the data as it stands is the first release.

Nothing is removed. Rulings are only added, so every stored run still finds the selections that it used.
"""

from collections import defaultdict

from django.db import migrations
from django.db.models import Max
from django.utils import timezone

REOPENED = "draft"


def key_of(row):
    return row.scope, row.division


class Sorter:
    def __init__(self, apps, alias, revision):
        self.revision = revision
        self.rows = lambda name, app="committee": apps.get_model(app, name).objects.using(alias)
        self.moved = apps.get_model("committee", "Motion").selections.through.objects.using(alias)
        rulings = self.rows("Ruling").filter(selection__revision=revision).order_by("pk")
        self.status = dict(rulings.values_list("selection", "status"))
        still_open = self.moved.filter(motion__revision=revision, motion__decision=None)
        self.motion = dict(still_open.values_list("selection", "motion"))

    def minute_reopenings(self):
        found = self.rows("Ruling").filter(selection__revision=self.revision, status=REOPENED)
        names, last = dict(self.revision.manual.classes.values_list("code", "description")), {}
        for one in found.select_related("selection").order_by("pk"):
            code = one.selection.class_code
            # One reopening has a ruling for each of the class's selections.
            act, (before, then) = (one.reason, one.meeting_id, one.by_id), last.get(code, (None, one.at))
            last[code] = act, one.at
            if act != before or (one.at - then).total_seconds() > 1:
                self.rows("Minute").create(
                    revision=self.revision,
                    meeting_id=one.meeting_id,
                    title=f"Reopened class {code} {names.get(code, '')}".strip(),
                    text=one.reason,
                    by_id=one.by_id,
                    at=one.at,
                )

    def rule(self, rows, status):
        rulings = self.rows("Ruling")
        rulings.bulk_create(rulings.model(selection=row, status=status) for row in rows)

    def copied(self, row):
        """A reopened selection stays what was last adopted, so a motion to adopt it again takes a copy."""
        fields = (
            "revision_id",
            "class_code",
            "scope",
            "division",
            "pure_premium",
            "basis",
            "details",
            "reason",
        )
        twin = self.rows("Selection").create(
            author_id=row.author_id, **{name: getattr(row, name) for name in fields}
        )
        for figure in row.baselines.order_by("-pk").values_list("figure", flat=True)[:1]:
            self.rows("Baseline").create(selection=twin, figure=figure)
        self.moved.filter(selection=row, motion=self.motion[row.pk]).update(selection=twin)
        return twin

    def sort_class(self, code, rows):
        """Whether the working rates move. They do where a motion's figure had been overlaid by another."""
        working = {key_of(row): row for row in rows if self.status.get(row.pk) != "rejected"}
        settled = {key_of(row): row for row in rows if self.status.get(row.pk) in ("adopted", REOPENED)}
        motions, loose, gone = defaultdict(list), [], []
        for row in rows:
            under = settled.get(key_of(row))
            if under == row and self.status[row.pk] == REOPENED and row.pk in self.motion:
                motions[self.motion[row.pk]].append(self.copied(row))
            elif row.pk not in self.status:
                if under and under.pk > row.pk:
                    gone.append(row)
                else:
                    (motions[self.motion[row.pk]] if row.pk in self.motion else loose).append(row)
        groups = [own for _, own in sorted(motions.items())]
        groups = groups or [[row for row in loose if working[key_of(row)] == row]]
        rivals = defaultdict(dict)
        for row in loose:
            if row not in groups[0]:
                rivals[row.author_id][key_of(row)] = row
        # What an author went on to change is no rival of theirs.
        later = {(row.author_id, key_of(row)): row.pk for row in rows}
        groups += [
            [row for key, row in own.items() if later[author, key] == row.pk]
            for author, own in rivals.items()
        ]
        self.rule(gone + [row for row in loose if not any(row in own for own in groups)], "replaced")
        for place, own in enumerate(groups):
            if own:
                author = max(own, key=lambda row: row.pk).author_id
                proposal = self.rows("Proposal").create(
                    revision=self.revision, class_code=code, author_id=author
                )
                self.rows("Selection").filter(pk__in=[row.pk for row in own]).update(proposal=proposal)
                self.rule(own if place else [], "rival")
        return working != settled | {key_of(row): row for row in groups[0]}

    def sort_drafts(self):
        classes = defaultdict(list)
        for row in self.rows("Selection").filter(revision=self.revision).order_by("pk"):
            classes[row.class_code].append(row)
        return sum(self.sort_class(code, rows) for code, rows in classes.items())

    def release(self):
        calls, call = [], self.revision.call
        while call:
            calls, call = [*calls, call.pk], call.previous
        reports = self.rows("Report", "experience").filter(submission__call__in=calls)
        found = reports.values_list("submission__call").annotate(Max("pk"), Max("withdrawal", default=0))
        self.rows("Release", "revisions").create(
            revision=self.revision,
            number=1,
            marks={str(call): [report, withdrawal] for call, report, withdrawal in found},
            reason="The reports as they stood at the upgrade.",
        )

    def recompute(self):
        self.revision.version += 1
        self.rows("Job", "jobs").get_or_create(
            key=f"recompute:{self.revision.pk}",
            status="queued",
            defaults={
                "kind": "recompute",
                "arguments": {"revision": self.revision.pk},
                "title": f"Computing {self.revision.title}",
                "heard_at": timezone.now(),
            },
        )


def sort_what_was_stored(apps, schema_editor):
    alias = schema_editor.connection.alias
    for revision in apps.get_model("revisions", "Revision").objects.using(alias).order_by("pk"):
        sorter = Sorter(apps, alias, revision)
        sorter.minute_reopenings()
        if sorter.sort_drafts():
            sorter.recompute()
        if revision.stage != "preparing":
            sorter.release()
        revision.mergers = dict(
            revision.manual.classes.exclude(merged_into="").values_list("code", "merged_into")
        )
        revision.save(update_fields=["mergers", "version"])


class Migration(migrations.Migration):
    dependencies = [
        ("committee", "0003_proposals_and_releases"),
        ("revisions", "0003_proposals_and_releases"),
        ("worksheets", "0003_keep_what_was_meant"),
    ]

    operations = [migrations.RunPython(sort_what_was_stored)]
