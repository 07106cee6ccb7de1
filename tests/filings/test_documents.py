"""What a filing says, and that all of it can be read."""

import io
import json
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pypdf
import pytest
from django.core.management import call_command

from ratecouncil.blocks import Block, to_json
from ratecouncil.pages.links import link
from revisions.filings import frozen
from revisions.filings.documents import comparing
from revisions.filings.documents.other_states import OtherStates
from revisions.filings.models import Filing
from revisions.folder.files import read_zip, write_zip
from revisions.typesetting.pdf import Section, Sheets, typeset
from revisions.worksheets.catalogue import WORKSHEETS
from revisions.worksheets.engine.records import source_of
from tests.folders import ADOPTED, load, results, two_states
from tests.people import file, sit
from tests.pricing.steps import adopt_all
from tests.servers import program

from .steps import (
    STATES,
    WORDS,
    ahead,
    approved,
    confirmed,
    decide,
    document,
    file_rates,
    filed,
    look_over,
    pdf_text,
    project,
)


def words(name, count):
    return " ".join(f"{name}{number}x" for number in range(count))


def boxes(data):
    """Each page's words, as Poppler finds them."""
    found = subprocess.run(
        [program("pdftotext"), "-bbox", "-", "-"], input=data, capture_output=True, check=True
    )
    word = r'<word xMin="(\S+)" yMin="(\S+)" xMax="(\S+)" yMax="(\S+)"'
    return [
        [tuple(map(float, box)) for box in re.findall(word, page)]
        for page in found.stdout.decode().split("<page")[1:]
    ]


def assert_readable(data, *texts):
    """Every word is there, inside the page's margins, and over no other."""
    found = set(pdf_text(data).replace(".", " ").split())
    assert not [word for text in texts for word in text.split() if word not in found]
    for page in boxes(data):
        assert all(
            left > 50 and right < 562 and top > 25 and bottom < 770 for left, top, right, bottom in page
        )
        lines = sorted(page, key=lambda box: box[1])
        for place, (left, top, right, bottom) in enumerate(lines):
            for other in lines[place + 1 :]:
                if other[1] > bottom - (bottom - top) / 10:
                    break
                assert min(right, other[2]) - max(left, other[0]) < 0.5


@pytest.mark.slow
def test_every_word_of_every_text_is_in_the_pdfs_at_any_length(cast):
    texts = {
        name: words(name, 1500)
        for name in ("letter", "purpose", "data", "expenses", "certification", "imbalance")
    }
    texts |= {name: words(name, 12) for name in ("bureau", "contact", "addressee", "statute", "actuary")}
    described, rule = words("trade", 180), words("rule", 3000)
    load(
        two_states(
            selections=ADOPTED.replace("total,2,", "total,3,"),
            rules=f"number,title,text\n1,Payroll,{rule}",
            classifications=(
                f'code,description,other_wordings\n0001,{described},\n0002,B,"Anvil casting\nZinc'
                ' casting"\n0003,C,'
            ),
        )
    )
    sit(cast)
    said = [words(f"dissent{name}", 470) for name in ("member", "second", "third")] + [
        words(f"why{n}n", 60) for n in range(12)
    ]
    for number, reason in enumerate(said[3:]):
        cast.member.get(link("move_factor", "test")).submit(
            factor="projection", value=f"1.{number + 10}", reason=reason
        )
        cast.chair.post(link("decide", "test", number + 1), {"how": "consensus"})
    for name, dissent in zip(("member", "second", "third"), said, strict=False):
        getattr(cast, name).get(link("dissent", "test", 12)).submit(reason=dissent)
    filing = filed(cast, **texts)
    assert_readable(document(filing, "filing.pdf"), *texts.values(), *said, described)
    assert_readable(document(filing, "manual.pdf"), rule, described, "Anvil casting", "Zinc casting")
    asked, answer, reasons = (words(name, 1200) for name in ("asked", "answer", "reasons"))
    cast.reviewer.get(link("add_item", filing.pk)).submit(text=asked).follow("Send the letter").submit()
    page = (
        cast.staff.get(link("letters", filing.pk))
        .follow("Answer")
        .submit(text=answer)
        .follow("Send the response")
        .submit()
    )
    assert_readable(page.follow("The response as").response.content, asked, answer)
    decide(cast.reviewer, filing, reasons=reasons)
    assert_readable(approved(cast.staff, filing, "order.pdf"), reasons)


def test_wide_tables_and_endless_words_stay_on_the_page():
    wide = Block("Wide", ["Year", *(words(f"h{n}n", 2) for n in range(30))]).add(
        "2020", *(f"{n + 1}23,456,789" for n in range(30))
    )
    wordy = Block("Q" * 300, ["A", "B", "C"], "K" * 900, [0, 1, 2]).add(
        "Q" * 400, words("b", 30), words("c", 4000)
    )
    page = {
        "title": "0001 " + "Z" * 500,
        "facts": {},
        "blocks": to_json([wide, Block("", ["", "F"]).add(words("item", 25), "1.00")]),
    }
    cover = {"state": "S" * 100, "title": "Title", "subtitle": "U" * 200, "made_up": True, "facts": {}}
    with ThreadPoolExecutor(1) as beside:
        sheets = Sheets(cover, beside)
        sheets.add(page)
        sheets.add(page)
        data = sheets.after(typeset(cover, [Section("One", to_json([wide, wordy]))]))
    assert_readable(data, words("b", 30), words("c", 4000), words("item", 25), "3023,456,789")
    assert [pdf_text(data).count(letter) for letter in "QKZ"] == [700, 900, 1000]


def test_the_letter_comes_first_and_the_filing_says_only_what_was_done(cast):
    loadings = "item,how,value\nloss adjustment,multiplier,1.18\nexpense,share_of_rate,0.2"
    factors = (
        "factor,state,policy_year,loss,value\nconversion,IL,,,2\ntrend,NY,2020,,1\ndevelopment,NY,2020,,1.1"
    )
    load(
        two_states(
            {"loss_costs": True, "case_limit": 5000}, selections=ADOPTED, loadings=loadings, factors=factors
        )
    )
    filing = filed(
        cast, held="loss_costs", uploads=file(b"a study", "Our study.pdf"), information_date="2020-05-04"
    )
    data = document(filing, "filing.pdf")
    first, text = " ".join(pypdf.PdfReader(io.BytesIO(data)).pages[0].extract_text().split()), pdf_text(data)
    wanted = (
        "Test Bureau",
        "The filings desk",
        "The Commissioner",
        f"Filing No. {filing.pk}",
        "Section 1",
        "Our rates",
        "Our study.pdf",
    )
    assert [one for one in wanted if one not in first] == []
    assert all(
        one in text
        for one in ("multiplied for loss adjustment", "Test actuary", "4 May 2020", "To keep pace")
    )
    # Class 0002 has 20 cases and $20,000 on $1,000,000, developed by 1.1.
    assert "2020 1,000,000 20 20,000 22,000 2.20" in text
    assert [
        one
        for one in ("are limited", "Catastrophes", "Trend", "Projection", "cards", "no expense")
        if one in text
    ] == []
    assert document(filing, "attachment-Our-study.pdf") == b"a study"


@pytest.mark.slow
def test_another_states_figures_appear_only_over_three_carriers(cast):
    cards = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses\n" + "".join(
        f"{carrier},{state},2020,{code},{payroll},10,{payroll // 100}\n"
        for state, code, carriers, payroll in (
            *(("IL", code, "ABC", 1_000_000) for code in ("0001", "0002", "0003")),
            ("NY", "0001", "ABC", 1_111_000),
            ("NY", "0002", "AB", 2_345_000),
            ("NY", "0003", "C", 7_777_000),
        )
        for carrier in carriers
    )
    divisions = [{"name": "total", "kinds": ["temporary"], "conversion": "differential"}]
    settings = {"divisions": divisions, "differential": {"fewest_classes": 1}}
    load(two_states(settings, cards=cards, selections=ADOPTED, factors="factor,value"))
    files = frozen.files_of(filed(cast, "IL").latest)
    text = pdf_text(files["filing.pdf"]) + files[frozen.CONTENT].decode() + files[frozen.CLASSES].decode()
    # New York's own sums, and those with Illinois' 3,000,000, from which they would follow.
    assert all(shown in text for shown in ("3,333,000", "6,333,000", "15,800,000"))
    assert [
        hidden for hidden in ("4,690,000", "7,690,000", "7,777,000", "10,777,000", "77,770") if hidden in text
    ] == []


@pytest.mark.slow
def test_a_worksheet_that_pools_a_thin_state_is_withheld(cast):
    expenses = (
        "carrier,state,calendar_year,premium,acquisition\nA,NY,2020,1000000,100000\nB,IL,2020,617283,61728"
    )
    load(two_states(selections=ADOPTED, schedule_w=expenses))
    call_command("apply_worksheets", "test", "expense=schedule_w")
    text = pdf_text(document(filed(cast), "filing.pdf"))
    assert ("The working is withheld" in text, "1,617,283" in text, "2020 1,000,000 10.00%" in text) == (
        True,
        False,
        True,
    )
    assert "law differential" not in text.lower()


@pytest.mark.slow
def test_an_amendment_is_compared_in_everything_that_is_frozen(cast, revision, filing):
    staff = cast.staff
    assert "changes nothing in version 1" in look_over(cast, letter="Once more")
    assert filing.versions.count() == 1
    staff.get(link("settings", "test")).submit(**{"minimum_premium.constant": "639", "policy_fee": "200"})
    rule = revision.manual.rules.get(state="NY")
    staff.get(link("edit_rules", revision.manual_id, rule.pk)).submit(text="A rewritten rule")
    before = look_over(cast, uploads=file(b"one", "study.txt"))
    page = confirmed(before).follow("Changes from the last version")
    wanted = (
        "0001, minimum premium 135 764",
        "Policy fee none 200",
        "Payroll The rule for New York Payroll A rewritten rule",
        "Minimum premium, constant 10 639",
        "study.txt none 3 bytes",
    )
    assert [one for one in wanted if one not in page or one not in before] == []
    assert "0001, rate" not in page
    page = file_rates(cast, uploads=file(b"two", "study.txt")).follow("Changes from the last version")
    assert ("Attachments that differ" in page, "Rates that differ" in page) == (True, False)
    assert "Attachments that differ" in pdf_text(document(filing, "filing.pdf"))


@pytest.mark.slow
def test_a_formulas_weights_are_given_as_the_committees_only_while_they_have_not_moved(cast):
    rules = {"method": "three_way", "standard": 1000}
    files = two_states(
        {"credibility": rules, "stale_threshold": 0.5}, states="state\nNY", factors="factor,value"
    )
    load({name: re.sub(rb".*IL,.*\n", b"", data) for name, data in files.items()})
    adopt_all(cast)
    filing = filed(cast)
    text = pdf_text(document(filing, "filing.pdf"))
    assert "Full credibility is 1,000 expected cases" in text
    assert "Basis: Formula: " in text
    assert "as it stood when selected" not in text
    cast.staff.get(link("settings", "test")).submit(**{"credibility.standard": "1001"})
    assert "Credibility, standard 1,000 1,001" in file_rates(cast).follow("Changes from the last version")
    text = pdf_text(document(filing, "filing.pdf"))
    assert ("as it stood when selected" in text, "Basis: Formula: " in text) == (True, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "said"),
    [("none", "The revision now has no formula"), ("buhlmann_straub", "Bühlmann-Straub, now in use, gives")],
)
def test_a_figure_adopted_by_another_method_says_so(cast, method, said):
    load(two_states({"credibility": {"method": "three_way", "standard": 1000}, "stale_threshold": 0.001}))
    adopt_all(cast)
    explanation = link("rate", "test", "NY", "0001")
    before = cast.staff.get(explanation)
    assert (said in before, "but stale" in before) == (False, False)
    cast.staff.get(link("settings", "test")).submit(**{"credibility.method": method})
    after = cast.staff.get(explanation)
    assert f"The formula as it stood when selected. {said}" in after
    assert "Selection Adopted, but stale" in after


def test_an_early_information_date_and_letters_that_cannot_be_printed_are_questioned(cast, revision):
    page = look_over(cast, information_date="2016-12-01", letter="Привет \U00017000")
    assert "1 Dec 2016, is before policy year 2020 had been reported" in page
    assert "no font for “\U00017000”" in page


def test_whatever_is_later_added_to_the_frozen_content_is_compared(cast, filing):
    files = frozen.files_of(filing.latest)
    content, folder = json.loads(files[frozen.CONTENT]), read_zip(files[frozen.FOLDER])
    first, *rest = content["rates"]
    selections = folder["selections.csv"].replace(b",own,", b",judgment,", 1)
    for changed, said in (
        ({frozen.CONTENT: frozen.as_json(content | {"deductibles": {"small": 0.02}})}, "Deductibles, small"),
        (
            {frozen.CONTENT: frozen.as_json(content | {"rates": [first | {"d_ratio": 0.3}, *rest]})},
            "0001, D-ratio",
        ),
        (
            {frozen.CONTENT: frozen.as_json(content | {"rates": [first | {"loss_constant": 5}, *rest]})},
            "0001, loss constant",
        ),
        ({frozen.FOLDER: write_zip("x", folder | {"selections.csv": selections})}, "judgment"),
        ({frozen.FOLDER: write_zip("x", folder | {"curves.csv": b"group,value\nA,1"})}, "Group A, value"),
        ({"values.pdf": b"new"}, "values.pdf"),
    ):
        assert said in str(comparing.difference(files, files | changed))


@pytest.mark.slow
def test_many_states_are_filed_in_one_step_and_one_with_no_reviewer_is_pointed_out(cast, revision):
    cast.users["elsewhere"].is_active = False
    cast.users["elsewhere"].save()
    assert "No reviewer" in cast.staff.get(link("filing_board", "test"))
    cast.staff.get(link("file_state", "test", "NY")).submit(keep="1", letter="For New York alone")
    own = {f"{state}-{name}": f"{text} of {state}" for state in ("NY", "IL") for name, text in STATES.items()}
    page = cast.staff.get(link("filing_board", "test")).follow("File many states")
    assert "IL: give “Statute”" in page.submit(**WORDS | own | {"IL-statute": ""}, effective=ahead(30))
    page = cast.staff.get(page.url).submit(**WORDS | own, effective=ahead(30))
    assert "IL has no reviewer" in page
    assert "Illinois: Filing" in pdf_text(page.follow("Preview the PDF: IL").response.content)
    confirmed(page)
    texts = {one.state: pdf_text(document(one, "filing.pdf")) for one in Filing.objects.all()}
    said = ("Section 1 of NY", "For New York alone", "Section 1 of IL", "Our rates")
    assert {state: [one in text for one in said] for state, text in texts.items()} == {
        "NY": [True, True, False, False],
        "IL": [False, False, True, True],
    }
    again = cast.staff.get(link("file_states", "test")).submit(
        certified="on", **{"NY-file": "on", "IL-file": "on"}
    )
    assert "IL: This amendment changes nothing" in again


def test_a_filing_is_of_the_rates_and_words_that_were_looked_over(cast, revision):
    page, other = look_over(cast), cast.staff.get(link("file_state", "test", "NY"))
    project(cast, "1.2")
    page = confirmed(page)
    assert "Something changed" in page
    other.submit(keep="1", letter="A colleague's letter")
    assert "The draft has changed" in page.follow("Preview the PDF")
    assert "a colleague has saved" in confirmed(page)
    assert not Filing.objects.exists()


@pytest.mark.parametrize(("carriers", "withheld"), [("AB", True), ("ABC", False)])
def test_a_working_by_class_is_withheld_unless_three_carriers_stand_behind_each(cast, carriers, withheld):
    lines = [
        f"{carrier},{state},2020,{code},1000000,5,5000"
        for state in ("NY", "IL")
        for code in ("0001", "0002", "0003")
        for carrier in (carriers if (state, code) == ("IL", "0002") else "ABC")
    ]
    head = "carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses"
    revision = load(two_states(cards="\n".join([head, *lines])))
    others = OtherStates(results(revision), source_of(revision), "NY")
    assert others.withholds(WORKSHEETS["occupational-disease"]) == withheld
