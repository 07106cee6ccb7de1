"""Rating values in a revision folder."""

import re

import pytest

from ratecouncil.refusal import RefusalError
from revisions.folder.export import export_files
from tests.folders import ADOPTED, ROOT, load, two_states
from tests.pricing.steps import sheet

from .steps import CLASSES, COLUMNS, above, cents, exported


def test_a_folder_that_names_an_unknown_class_is_refused(cast, revision):
    kept = export_files(revision)
    with pytest.raises(RefusalError, match="d_ratios: 3 is not in classifications"):
        load(kept | {"revision.toml": kept["revision.toml"].replace(b"0003 = ", b"3 = ")}, "again")


def test_the_example_in_the_manual_loads(cast):
    example = next(
        one
        for one in re.findall(r"```toml\n(.*?)```", (ROOT / "docs/formats.md").read_text(), re.S)
        if "rating_values" in one
    )
    made = two_states(
        {"loss_costs": True},
        classifications=CLASSES + "\n8810,Clerks,C",
        selections=ADOPTED + "\n8810,national,total,1,own",
    )
    row = exported(load(made | {"revision.toml": made["revision.toml"] + example.encode()}))[-1]
    assert [row[name] for name in COLUMNS] == [
        "1.00",
        str(cents((1 - above(300_000, 23_000, 1)) / 1.2)),
        "0.40",
        "2.10",
        "518",
    ]


def test_values_that_a_folder_gives_directly_fill_the_worksheets(cast, revision):
    bare = {name: data for name, data in export_files(revision).items() if not name.startswith("worksheets/")}
    again = load(
        bare | {"revision.toml": re.sub(rb" 10000,", b" 7500,", bare["revision.toml"], count=1)}, "again"
    )
    assert 7500 in again.settings.rating_values["NY"].limits
    for name in ("rating-values", "assigned-risk"):
        assert "This is applied, and up to date" in sheet(cast.staff, name, "again")
