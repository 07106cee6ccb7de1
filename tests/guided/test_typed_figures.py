"""A figure means the same wherever it is typed, or is refused."""

from decimal import Decimal
from fractions import Fraction

import pytest
from django import forms

from experience.reading.schema import Field, Options
from experience.reading.values import Parser
from ratecouncil.pages import fields
from revisions.pages.setting_fields import PairsField
from revisions.worksheets.base.inputs import Input

AMOUNTS = {
    "form": fields.DollarsField().clean,
    "pairs": lambda text: PairsField(fields.AmountField()).clean(f"A = {text}; B = 1")["A"],
    "worksheet": Input("a", "Losses ($)", "amount").read,
    "file": lambda text: Parser(Field("a", "money"), Options()).cell(text) / 100,
}
FACTORS = {
    "form": fields.FactorField().clean,
    "worksheet": Input("a", "Tail", "factor").read,
    "folder": Parser(Field("a", "number", percent="factor"), Options(strict=True)).cell,
}
COUNTS = {"whole": fields.WholeField().clean, "votes": fields.FractionField().clean}
REFUSED = (ValueError, forms.ValidationError)


@pytest.mark.parametrize("place", AMOUNTS)
def test_an_amount_means_the_same_everywhere(place):
    meant = {
        "1,250": 1250,
        "$1,250": 1250,
        "1 250": 1250,
        "−3": -3,
        "(3)": -3,
        "($3.50)": -3.5,
        "25e-2": 0.25,
    }
    assert {typed: AMOUNTS[place](typed) for typed in meant} == meant


@pytest.mark.parametrize("place", FACTORS)
def test_a_factor_means_the_same_everywhere(place):
    meant = {"1.05": 1.05, "+5%": 1.05, "105 %": 1.05, "−5%": 0.95, "(5%)": 0.95, "-0%": 1}
    assert {typed: float(FACTORS[place](typed)) for typed in meant} == meant


@pytest.mark.parametrize("read", [*AMOUNTS.values(), *FACTORS.values(), *COUNTS.values()])
def test_what_is_in_doubt_is_refused_everywhere(read):
    for typed in (
        "5%",
        "1,5",
        "0,125",
        "nan",
        "inf",
        "1e400",
        "1e-400",
        "6.14E+09",
        "1_000",
        "-(3)",
        "9" * 400,
    ):
        with pytest.raises(REFUSED):
            read(typed)


@pytest.mark.parametrize("place", ["form", "pairs", "worksheet"])
@pytest.mark.parametrize("typed", ["-", "–", "€5"])
def test_a_box_refuses_what_only_a_file_may_hold(typed, place):
    with pytest.raises(REFUSED):
        AMOUNTS[place](typed)


@pytest.mark.parametrize("read", [FACTORS["form"], FACTORS["worksheet"], COUNTS["votes"]])
@pytest.mark.parametrize("typed", ["1,050", "1 050"])
def test_a_ratio_has_no_thousands(typed, read):
    with pytest.raises(REFUSED, match="no comma"):
        read(typed)


def test_fractions():
    meant = {"2/3": Fraction(2, 3), "1 1/3": Fraction(4, 3), "0/3": 0, ".5": Fraction(1, 2)}
    assert {typed: COUNTS["votes"](typed) for typed in meant} == meant
    assert Input("a", "Share", "share").read("3/4") == 0.75


def test_a_box_labelled_in_percent_takes_the_sign_or_not():
    box = fields.NumberField(label="Change (%)", decimal_places=1)
    assert [box.clean(typed) for typed in ("2.5", "2.5%", "(2.5%)")] == [2.5, 2.5, Decimal("-2.5")]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("A = 1,082, B = 2,", {"A": 1082, "B": 2}),
        ("A=1,082,B=2;", {"A": 1082, "B": 2}),
        ("0042=1,8810=2", {"0042": 1, "8810": 2}),
        ("Office, clerical = 5, Shops, large = 6", {"Office, clerical": 5, "Shops, large": 6}),
    ],
)
def test_pairs_may_be_parted_by_commas(typed, meant):
    assert PairsField(fields.AmountField()).clean(typed) == meant


@pytest.mark.parametrize("typed", ["A = 1,082 B = 2", "A = ; B = 2", "A 1"])
def test_pairs_that_run_together_are_refused(typed):
    with pytest.raises(forms.ValidationError):
        PairsField(fields.AmountField()).clean(typed)
