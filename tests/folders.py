"""Revision folders for tests. Unless a test says where they come from, their figures are made up."""

from pathlib import Path
from textwrap import dedent

import pandas as pd
import pytest
import tomli_w

from experience.models import Carrier
from experience.reading.reader import read_table
from experience.reading.schedules import CASES
from experience.reading.schema import Options
from ratecouncil.audit.models import Event
from revisions.demonstration.generator import Size, made_up_folder
from revisions.editing.changes import queue_run
from revisions.filings.rates.state_folder import Opened
from revisions.folder.files import read_path
from revisions.folder.loading import read_folder, store_folder
from revisions.models import Revision
from revisions.ratemaking.pipeline import convert_experience, make_rates
from revisions.runs.store import open_run

from .stored import built_once

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
TOTAL = {"name": "total", "kinds": ["death", "permanent_total", "temporary", "medical"]}


def outside(name):
    path = ROOT.parent / "shared" / "outside" / name
    if not path.exists():
        pytest.skip(f"Needs ../shared/outside/{name}, which is other people's data.")
    return path


def published(name):
    return read_path(
        next(
            path
            for path in (DATA / "revisions" / name, ROOT / "revisions/demonstration/folders" / name)
            if path.exists()
        )
    )


def csv(text):
    return dedent(text).strip().encode() + b"\n"


def folder(settings=None, **tables):
    head = {
        "slug": "test",
        "title": "Test",
        "policy_years": [2020],
        "basic_state": "NY",
        "divisions": [TOTAL],
    } | (settings or {})
    tables = {
        "states": "state,name,region\nNY,New York,East",
        "classifications": "code\n0001\n0002\n0003",
    } | tables
    return {"revision.toml": tomli_w.dumps(head).encode()} | {
        f"{name}.csv": csv(text) for name, text in tables.items()
    }


def two_states(settings=None, **tables):
    """Illinois converts at 2 and so translates at 0.5. National pure premiums are 1.00, 2.00 and 0.50.

    Unbalanced and loaded by 1 / 0.8, New York's rates are 1.25, 2.50 and 0.63,
    and Illinois' 0.63, 1.25 and 0.31.
    """
    own = {
        "states": "state,name,region\nNY,New York,East\nIL,Illinois,Central",
        "classifications": """
            code,description,group,schedule,industry_group
            0001,Bakeries,10,1,Making
            0002,Foundries,10,1,Making
            0003,Shops,20,1,Selling
        """,
        "cards": """
            carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses
            Secret Mutual,NY,2020,0001,617283,6,6173
            Hidden Casualty,NY,2020,0001,382717,4,3827
            Secret Mutual,NY,2020,0002,1000000,20,20000
            Secret Mutual,NY,2020,0003,2000000,10,10000
            Secret Mutual,IL,2020,0001,1000000,5,5000
            Secret Mutual,IL,2020,0002,1000000,10,10000
        """,
        "factors": "factor,state,value\nconversion,IL,2",
        "loadings": "item,how,value\nexpense,share_of_rate,0.2",
        "present_rates": (
            "state,class_code,rate\nNY,0001,1\nNY,0002,2.5\nNY,0003,0.5\nIL,0001,0.5\nIL,0002,1\nIL,0003,0.3"
        ),
    }
    return folder({"balance": False} | (settings or {}), **own | tables)


ADOPTED = (
    "class_code,scope,division,pure_premium,basis\n"
    "0001,national,total,1,own\n"
    "0002,national,total,2,own\n"
    "0003,national,total,0.5,own"
)


def made_up(selected=1, slug="made-up", **size):
    return made_up_folder(
        Size(**{"classes": 12, "states": 3, "years": 3, "reach": 0.95} | size),
        slug,
        "Made up",
        selected=selected,
    )


def computed(files):
    """The conversion and the rating, with no database."""
    opened = Opened.of(files)
    cases = read_table(files.get("cases.csv", b""), CASES, Options(strict=True))
    assert not cases.refused, cases.findings
    conversion = convert_experience(opened.cards, opened.basis, cases.rows)
    return conversion, make_rates(conversion, opened.selections, opened.basis)


def rates(rating, column="rate"):
    return {
        (row["state"], row["class_code"]): row[column]
        for row in rating.rates.to_dict("records")
        if pd.notna(row[column])
    }


def load(files, slug=""):
    def afresh():
        revision = store_folder(read_folder(files, slug=slug), None)
        queue_run(revision, None)
        revision.refresh_from_db()
        return revision

    first = not (Revision.objects.exists() or Event.objects.exists())
    small = sum(map(len, files.values())) < 50_000
    return built_once((slug, *sorted(files.items())), afresh) if first and small else afresh()


def mark_combined():
    """As figures that came already combined, so that nothing is concealed from members."""
    Carrier.objects.update(openness=Carrier.Openness.COMBINED)


def load_combined(files, slug=""):
    revision = load(files, slug)
    mark_combined()
    return revision


def results(revision):
    revision.refresh_from_db()
    assert revision.up_to_date
    return open_run(revision.run)


def rates_of(revision):
    return rates(results(revision).rating)
