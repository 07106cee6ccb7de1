"""Figures as people write them."""

from decimal import Decimal

import pytest
from django import forms

from ratecouncil.footing import ROUNDED, footing_note
from ratecouncil.formats import change, figure, percent
from ratecouncil.pages import fields
from ratecouncil.pages.faults import plainly
from ratecouncil.pages.glossary import TERMS, used_in
from ratecouncil.pages.templatetags.pages import size_of
from revisions.ratemaking.factor_checks import why_doubtful
from revisions.worksheets.base.inputs import Input
from revisions.worksheets.catalogue import WORKSHEETS
from tests.folders import ROOT


@pytest.mark.parametrize(
    ("field", "typed", "meant"),
    [
        (fields.DollarsField, "$500,000", "500000"),
        (fields.DollarsField, "-$1,250.50", "-1250.5"),
        (fields.DollarsField, "$ 750", "750"),
        (fields.AmountField, "1,082", "1082"),
        (fields.WholeField, "1,082", "1082"),
        (fields.PercentField, "25%", "0.25"),
        (fields.PercentField, "25", "0.25"),
        (fields.PercentField, "0.5 %", "0.005"),
        (fields.PercentField, "−2%", "-0.02"),
        (fields.FactorField, "+5%", "1.05"),
        (fields.FactorField, "-5%", "0.95"),
        (fields.FactorField, "105%", "1.05"),
        (fields.NumberField, "$1.25", "1.25"),
    ],
)
def test_a_figure_is_read_as_it_was_meant(field, typed, meant):
    assert field().clean(typed) == Decimal(meant)


@pytest.mark.parametrize(
    ("field", "typed", "cause"),
    [
        (fields.PercentField, "0.25", "could mean 0.25% or 25%"),
        (fields.PercentField, "%", "not a number"),
        (fields.FactorField, "5%", "as +5% or -5%"),
        (fields.FactorField, "1,050", "no comma"),
        (fields.DollarsField, "500,00", "only between thousands"),
        (fields.DollarsField, "25%", "is a percentage, and this is not one"),
        (fields.DollarsField, "lots", "That is not a number"),
        (fields.WholeField, "1,5", "not a whole number"),
        (fields.YearsField, "2024 to 2020", "a span such as 2020 to 2024"),
        (fields.YearsField, "", "Fill this in"),
        (forms.SlugField, "two words", "Use only letters, digits"),
        (lambda: fields.AmountField(max_value=5000), "6,000", "It must be 5,000 or less"),
    ],
)
def test_a_figure_in_doubt_is_refused_in_plain_words(field, typed, cause):
    with pytest.raises(forms.ValidationError) as refused:
        field().clean(typed)
    assert cause in plainly(refused.value.error_list[0])


@pytest.mark.parametrize("typed", ["2020 to 2022", "2020–2022", "2020, 2021 and 2022", "2020 through 2022"])
def test_years_are_read_as_a_span_or_a_list(typed):
    assert fields.YearsField().clean(typed) == [2020, 2021, 2022]


@pytest.mark.parametrize(
    ("field", "value", "shown"),
    [
        (fields.PercentField, 0.07, "7%"),
        (fields.DollarsField, 5e5, "500,000"),
        (fields.DollarsField, 2.5, "2.50"),
    ],
)
def test_a_box_shows_a_figure_as_it_would_be_written(field, value, shown):
    assert field().prepare_value(value) == shown


@pytest.mark.parametrize(
    ("declared", "typed", "meant"),
    [
        (Input("a", "Share", "share"), "17.5%", 0.175),
        (Input("a", "Share", "share"), "0.175", 0.175),
        (Input("a", "Death", "factor"), "+10%", 1.1),
        (Input("a", "Trend (%)", "percent"), "-2%", -2),
        (Input("a", "Limit ($)", "factor"), "$500,000", 500_000),
        (Input("a", "Workers", written="with commas"), "1,082", 1082),
        (WORKSHEETS["swing-limits"].parameters[0], "+25%", 0.25),
    ],
)
def test_a_worksheet_reads_the_same_forms(declared, typed, meant):
    assert declared.read(typed) == meant


def test_a_worksheet_takes_no_percentage_for_dollars():
    with pytest.raises(ValueError, match="is a percentage"):
        Input("a", "Wage ($)", "factor").read("105%")


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        (["0.33", "0.33", "0.33", "1.00"], ROUNDED),
        (["1,001", "2,001", "3,001"], ROUNDED),
        (["0.33", "0.33", "0.34", "1.00"], ""),
        (["1.20", "1.40", "1.31"], ""),
        (["1", "1", "1"], ""),
    ],
    ids=["thirds", "dollars", "it foots", "a mean", "small counts"],
)
def test_a_total_says_when_rounding_keeps_it_from_footing(figures, said):
    figures = [figure(float(one.replace(",", "")), len(one.partition(".")[2])) for one in figures]
    styles = [""] * (len(figures) - 1) + ["total"]
    assert footing_note(["Figure"], [[one] for one in figures], styles) == said
    assert footing_note([*styles[:-1], "Total"], [figures], [""]) == said


def test_only_large_changes_stand_out():
    sizes = [size_of(text).strip() for text in (*map(change, (0.099, -0.1, 0.25)), percent(0.64), "-")]
    assert sizes == ["", "large", "very-large", "", ""]


def test_a_page_explains_the_terms_in_its_text_and_not_in_its_markup():
    assert [term for term, _ in used_in('<p class="card">The basic level of Schedule W</p>')] == [
        "Basic level",
        "Schedule W",
    ]


def test_the_manual_has_each_term_as_the_pages_do():
    manual = (ROOT / "docs/glossary.md").read_text()
    assert [term for term, _, meaning in TERMS if f"| {term} | {meaning} |" not in manual] == []


def test_changes_that_compound_are_not_taken_for_a_sum():
    assert footing_note(["Change"], [[change(one)] for one in (-0.032, 0.043, 0.01)], ["", "", "total"]) == ""


@pytest.mark.parametrize(("typed", "meant"), [(18, "1.18"), (105, "1.05"), (0.05, "1.05"), (10.5, "1.05")])
def test_an_unlikely_multiplier_is_given_the_likeliest_meaning(typed, meant):
    assert why_doubtful({"item": "loading", "how": "multiplier", "value": typed}).endswith(f"mean {meant}?")
