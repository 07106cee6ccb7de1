"""A worksheet's forms store what they show, with a colleague at work or a file beside the typing."""

import pytest

from ratecouncil.pages.links import link
from tests.folders import csv, folder, load
from tests.people import Forms, file
from tests.pricing.steps import entered

CURVES = [
    {"claim_group": name, "severity": 10_000, "mu1": -0.5, "sigma1": 1}
    for name in ("Fatal", "Major", "Minor")
]


@pytest.fixture
def revision(cast):
    return load(folder() | entered("rating-values", curves=CURVES))


def curves(cast):
    return cast.staff.get(link("worksheet_table", "test", "rating-values", "curves"))


def shown(page):
    return next(fields for _, _, fields in Forms(page.html).forms if "seen" in fields)


def severities(revision):
    rows = revision.worksheets.get(name="rating-values").overrides["curves"]
    return [(row["claim_group"], row["severity"]) for row in rows]


def save(page, **cells):
    return page.submit(reason="Ours", **cells)


def new_row(place, name, severity):
    cells = {"claim_group": name, "severity": severity, "mu1": "-0.5", "sigma1": "1"}
    return {f"{place}-{column}": value for column, value in cells.items()}


def test_an_edited_row_keeps_its_place(cast, revision):
    save(curves(cast), **{"0-severity": "20000"})
    assert severities(revision) == [("Fatal", 20_000), ("Major", 10_000), ("Minor", 10_000)]


def test_after_a_clash_the_table_shows_what_saving_again_stores(cast, revision):
    mine = curves(cast)
    save(curves(cast), **{"0-severity": "20000", "1-severity": "30000"})
    refused = save(mine, **{"1-severity": "40000"})
    assert "Fatal. Severity ($): was 10,000, and is now 20,000. Size" in refused
    assert "Major. Severity ($): was 10,000, and is now 30,000. Yours would replace that." in refused
    assert [shown(refused)[f"{place}-severity"] for place in range(3)] == ["20,000", "40000", "10,000"]
    refused.submit()
    assert severities(revision) == [("Fatal", 20_000), ("Major", 40_000), ("Minor", 10_000)]


@pytest.mark.parametrize(("use", "kept"), [("struck", []), ("", [("Fatal", 20_000)])])
def test_a_row_that_a_colleague_struck_out_comes_back_only_if_chosen(cast, revision, use, kept):
    mine = curves(cast)
    save(curves(cast), **{"0-use": "struck"})
    refused = save(mine, **{"0-severity": "20000"})
    assert "Fatal: is now struck out" in refused
    assert shown(refused)["0-use"] == "struck"
    assert "give the" not in refused.submit(**{"0-use": use})
    assert severities(revision) == [("Major", 10_000), ("Minor", 10_000), *kept]


def test_two_people_who_each_add_a_row_keep_both_whole(cast, revision):
    mine = curves(cast)
    save(curves(cast), **new_row(3, "Theirs", "20000"))
    refused = save(mine, **new_row(3, "Mine", "30000"))
    assert "Theirs: is new" in refused
    assert [shown(refused)[f"7-{name}"] for name in ("claim_group", "severity")] == ["Theirs", "20,000"]
    assert "Changed 1 row" in refused.submit()
    assert severities(revision)[3:] == [("Theirs", 20_000), ("Mine", 30_000)]


def test_two_people_who_add_the_same_row_lose_no_cell(cast, revision):
    mine = curves(cast)
    save(curves(cast), **new_row(3, "Same", "20000"), **{"3-loss_weight": "1"})
    refused = save(mine, **new_row(3, "Same", "30000"))
    assert "is now 20,000. Yours would replace that." in refused
    assert refused.text.count("Yours would replace") == 1
    assert shown(refused)["3-loss_weight"] == "100%"
    refused.submit()
    row = revision.worksheets.get(name="rating-values").overrides["curves"][3]
    assert (row["severity"], row["loss_weight"], row["mu1"]) == (30_000, 1, -0.5)


def test_a_name_in_other_letters_is_questioned(cast, revision):
    assert "“fatal” would be a new one, beside “Fatal”" in save(curves(cast), **new_row(3, "fatal", "20000"))
    assert len(severities(revision)) == 3


def test_after_a_clash_the_parameters_show_the_colleagues_figure(cast, revision):
    mine, theirs = (cast.staff.get(link("worksheet_parameters", "test", "rating-values")) for _ in range(2))
    theirs.submit(b_least="2600")
    refused = mine.submit(c_least="61000")
    assert "B: the least, times G: was 2500, and is now 2600." in refused
    assert (shown(refused)["b_least"], shown(refused)["c_least"]) == ("2600", "61000")


def test_a_file_that_lacks_a_column_says_what_was_kept(cast, revision):
    page = save(curves(cast), file=file(csv("claim_group,severity\nFatal,20000")))
    assert "The file has no column for mu1, sigma1, so those stay as they were in 1 row." in page


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"0-severity": "30000"}, "differs from what you typed in Severity ($)"),
        ({"0-use": "struck"}, "Keep one"),
    ],
)
def test_a_file_does_not_override_what_was_typed_beside_it(cast, revision, typed, said):
    assert said in save(curves(cast), file=file(csv("claim_group,severity\nFatal,20000")), **typed)
    assert severities(revision)[0] == ("Fatal", 10_000)


def test_typing_and_a_file_in_one_row_are_one_change(cast, revision):
    page = save(curves(cast), file=file(csv("claim_group,severity\nFatal,20000")), **{"0-loss_weight": "1"})
    assert "Changed 1 row" in page
    row = revision.worksheets.get(name="rating-values").overrides["curves"][0]
    assert (row["severity"], row["loss_weight"]) == (20_000, 1)


def test_a_file_that_lacks_a_column_says_which_default_a_new_row_takes(cast, revision):
    page = cast.staff.get(link("worksheet_table", "test", "law-differentials", "states"))
    page = save(page, file=file(csv("state,differential\nNY,1.2")))
    assert "no column for Special factor, which is taken as 1 in 1 row." in page


def test_a_title_keeps_the_capital_of_a_name(cast, revision):
    page = cast.staff.get(link("worksheet_table", "test", "rating-values", "classes"))
    assert "Rating values: D-ratios selected by class" in page
    assert "Rating values: size-of-loss curves" in curves(cast)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Severity ($000)", "750"), ("Severity in millions", "0.75"), ("Severity ($)", "750000")],
)
def test_dollars_take_the_units_of_their_heading(cast, revision, heading, cell):
    save(curves(cast), file=file(csv(f"Claim group,{heading}\nFatal,{cell}")))
    assert severities(revision)[0] == ("Fatal", 750_000)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Amounts in thousands\nClaim group,Severity\nFatal,750", "put ($000) in the heading"),
        ("Claim group,Severity ($M)\nFatal,750", "may be hundreds, thousands or millions"),
        ("Claim group,Loss weight (x 100)\nFatal,1", "not amounts of money"),
        ("Claim group,Severity\nFatal,1000000", "1,000,000 would replace 10,000"),
    ],
)
def test_units_that_are_in_doubt_are_not_saved(cast, revision, text, said):
    page = save(curves(cast), file=file(csv(text)))
    assert said in page
    assert "Changed" not in page
    assert severities(revision)[0] == ("Fatal", 10_000)


@pytest.mark.parametrize(
    "text", ["Name,Severity\nFatal,20000", "Claim group,Severity\nFatal,high\nMajor,low"]
)
def test_a_refusal_asks_for_nothing_that_the_form_cannot_do(cast, revision, text):
    page = save(curves(cast), file=file(csv(text)))
    assert "Put this right in the file itself" in page
    assert "Say " not in page


def test_a_new_row_in_other_units_is_questioned(cast, revision):
    page = save(curves(cast), **new_row(3, "Permanent total", "1000000"))
    assert "1,000,000 is far from the rest of its column" in page
    assert len(severities(revision)) == 3
