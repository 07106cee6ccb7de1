"""A run's frames have the columns that are declared for them."""

from dataclasses import replace

import pytest

from revisions.editing.entries import FactorRow, LoadingRow, as_stored
from revisions.models import Factor, Loading
from revisions.ratemaking import pipeline
from revisions.ratemaking.bases import ClassRow
from revisions.ratemaking.inputs import COLUMNS
from revisions.ratemaking.outputs import ColumnsError, check_columns
from revisions.runs.results import StateRow
from tests.folders import computed, two_states


@pytest.mark.parametrize(
    ("step", "slip", "said"),
    [
        ("finish", lambda rows: rows.drop(columns="change"), "Rating.rates lacks change"),
        ("finish", lambda rows: rows.assign(extra=1), "Rating.rates has the undeclared extra"),
        ("dispersions", lambda rows: rows[["division"]], "Conversion.dispersions lacks dispersion"),
    ],
)
def test_a_step_that_departs_from_them_stops_the_run(monkeypatch, step, slip, said):
    usual = getattr(pipeline, step)
    monkeypatch.setattr(pipeline, step, lambda *args: slip(usual(*args)))
    with pytest.raises(ColumnsError, match=f"^{said}$"):
        computed(two_states())


def test_each_division_has_its_columns_and_no_other_has_any():
    conversion = computed(two_states())[0]
    # Making one is no fault, since that is how a stored run is opened.
    odd = replace(conversion, exhibit=conversion.exhibit.rename(columns={"basic:total": "basic:other"}))
    with pytest.raises(ColumnsError, match=r"lacks basic:total; .* undeclared basic:other$"):
        check_columns(odd, ["total"])


def test_the_typed_rows_have_the_keys_that_they_are_given():
    """They are cast, so mypy cannot tell."""
    assert ClassRow.__required_keys__ == set(COLUMNS["classes"])
    assert StateRow.__required_keys__ == set(COLUMNS["states"])
    for model, typed in ((Factor, FactorRow), (Loading, LoadingRow)):
        assert typed.__required_keys__ == set(as_stored(model, {"value": 1, "how": "constant"}))
