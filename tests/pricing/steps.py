"""What a bureau does, on the command line and on the pages."""

import html
import io
import re
from pathlib import Path

import pandas as pd
import tomli_w
from django.core.management import call_command

from ratecouncil.pages.links import link
from revisions.demonstration.committee import carry_with_dissent, move_own_experience
from revisions.filings.checklist import Checklist
from revisions.models import Revision
from tests.folders import csv, load, rates_of, results
from tests.people import file


def command(*arguments):
    said = io.StringIO()
    call_command(*map(str, arguments), stdout=said, stderr=said)
    return said.getvalue()


def written(files, folder):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def priced(folder, arguments, out):
    """The exported rates."""
    command("load_revision", folder)
    slug = Revision.objects.latest("pk").slug
    command("apply_worksheets", slug, *arguments)
    command("export_revision", slug, out)
    return pd.read_csv(Path(out) / "results" / "rates.csv", dtype={"class_code": "str"})


def errors(rates, truth):
    """The worst of the states on their payroll, and the worst of the classes."""
    both = truth.merge(rates[["state", "class_code", "rate"]], "left", ["state", "class_code"])
    assert both["rate_y"].notna().all()
    premium = both[["rate_x", "rate_y"]].mul(both["payroll"], axis=0).groupby(both["state"]).sum()
    return tuple(max(each["rate_y"] / each["rate_x"] - 1, key=abs) for each in (premium, both))


def worked(world, *arguments, files=None):
    revision = load(world.files() | (files or {}))
    command("apply_worksheets", "test", *arguments)
    revision.refresh_from_db()
    return revision


def off(revision, world):
    """How far the worst class is from its true rate."""
    rates = [(*key, rate) for key, rate in rates_of(revision).items()]
    return abs(errors(pd.DataFrame(rates, columns=["state", "class_code", "rate"]), world.truth())[1])


def entered(name, **tables):
    """A worksheet's file."""
    tables = {table: [row | {"reason": "Made up"} for row in rows] for table, rows in tables.items()}
    return {f"worksheets/{name}.toml": tomli_w.dumps({"tables": tables}).encode()}


def changed(files, name, change):
    rows = pd.read_csv(io.BytesIO(files[name]), dtype={"class_code": "str", "code": "str"})
    return files | {name: change(rows).to_csv(index=False).encode()}


def sheet(person, name, slug="test", **query):
    return person.get(link("worksheet", slug, name, **query))


def select(page, typed, reason="Judgment"):
    """Fills in the working's own fields, by their labels. None unticks a box."""
    names = {
        html.unescape(re.search('aria-label="([^"]*)"', tag)[1]): re.search('name="([^"]*)"', tag)[1]
        for tag in re.findall(r'<input[^>]*name="slot-[^>]*>', page.html)
    }
    fields = {names[label]: [] if value is None else value for label, value in typed.items()}
    return page.submit("#working", reason=reason, **fields)


def upload(cast, revision, table, text, **fields):
    return cast.staff.get(link("upload", revision.call_id, table)).submit(files=file(csv(text)), **fields)


def blocks(revision, state="NY"):
    """What stops a filing, other than the selections."""
    checks = Checklist(results(revision)).of(state)
    return [check.fault for check in checks if check.blocks and "selection" not in check.title]


def adopt_all(cast, slug="test"):
    found = results(Revision.objects.get(slug=slug))
    motion = move_own_experience(found, cast.users, found.converted.order, "All classes", "formula")
    carry_with_dissent(motion, cast.users | {"member2": cast.users["second"], "member3": cast.users["third"]})
