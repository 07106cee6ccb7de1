"""A class that is added by hand."""

from importlib import import_module
from types import SimpleNamespace

from django.apps import apps
from django.db import connection

from ratecouncil.pages.links import link
from tests.folders import load, two_states

STRAY = "<django.db.models.expressions.DatabaseDefault object at 0x7f63a1b2c3d0>"


def test_a_box_that_is_left_alone_adds_no_wording(cast):
    manual = load(two_states()).manual
    cast.staff.get(link("add_classes", manual.pk)).submit(code="0009", description="Dairies")
    assert manual.classes.get(code="0009").other_wordings == ""


def test_upgrading_drops_saved_program_text_and_keeps_what_was_typed_beside_it(cast):
    manual = load(two_states()).manual
    for code, text in {"0001": STRAY, "0002": f"{STRAY}\r\nAnvils", "0003": "Stores\nKiosks"}.items():
        manual.classes.filter(code=code).update(other_wordings=text)
    migration = import_module("experience.migrations.0004_drop_stray_wordings")
    migration.drop_stray_wordings(apps, SimpleNamespace(connection=connection))
    assert manual.wordings() == {"0002": ["Anvils"], "0003": ["Stores", "Kiosks"]}


def test_a_class_that_no_run_has_seen_yet_is_not_called_missing(cast):
    load(two_states()).manual.classes.create(code="0009")
    assert "Class 0009 is new" in cast.staff.get(link("class_sheet", "test", "0009"))
    assert cast.staff.get(link("class_sheet", "test", "0010")).status == 404
