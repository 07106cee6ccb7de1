"""What the commands that work on a revision have in common."""

from django.core.management import BaseCommand

from ratecouncil.formats import counted, some
from ratecouncil.refusal import RefusalError
from revisions.models import Revision
from revisions.runs.store import open_run


def revision_named(slug: str) -> Revision:
    if revision := Revision.objects.filter(slug=slug).first():
        return revision
    slugs = some(Revision.objects.order_by("slug").values_list("slug", flat=True), 20)
    raise RefusalError(f"There is no revision “{slug}”. The revisions are: {slugs or 'none'}.")


def report_run(command: BaseCommand, revision: Revision, done: str) -> None:
    if not revision.run:
        command.stdout.write(f"{done} {revision.slug}, with no rates yet.")
        return
    results = open_run(revision.run)
    rates = results.rating.rates
    warnings = [notice.message for notice in results.notices]
    if unrated := sorted(set(rates.loc[rates["rate"].isna(), "class_code"])):
        warnings.append(f"No rate, for want of a selection or experience, for class {some(unrated, 20)}.")
    for warning in warnings:
        command.stderr.write(f"warning: {warning}", style_func=str)
    command.stdout.write(f"{done} {revision.slug}: {counted(revision.run.rates, 'rate')}.")
