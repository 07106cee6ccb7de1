"""Experience is in the pages and files that are marked confidential, and in no others."""

import io
import json
import re

import openpyxl
import pandas as pd
import pypdf
import pytest

from ratecouncil.blocks import Block, to_json
from ratecouncil.pages.links import link
from revisions.filings import frozen
from revisions.filings.documents import disclosure
from revisions.folder.files import read_path
from revisions.typesetting.pdf import Section, typeset
from tests.folders import ADOPTED, DATA, load, two_states
from tests.people import file
from tests.pricing.steps import adopt_all, command

from .steps import ahead, api, approved, decide, filed, give_reasons, level, new_token, pdf_text, project

CARDS = """carrier,state,policy_year,class_code,payroll,temporary_cases,temporary_losses
A,NY,2019,0001,613728391,1361,6173921
A,NY,2020,0001,738271953,1427,7382917
B,NY,2019,0002,419283747,1733,8391743
B,NY,2020,0002,527364819,1871,10547393
A,NY,2019,0003,1928374653,1913,9641879
A,NY,2020,0003,2137465829,2039,10687331
A,IL,2020,0001,1000000,5,5000
A,IL,2020,0002,1000000,10,10000"""
EXPENSES = "carrier,state,calendar_year,premium,acquisition\nA,NY,2020,43917283,4391729"
CLASSES = {"0001": "Making", "0002": "Making", "0003": "Selling"}


def numbers(text):
    return {int(one.replace(",", "")) for one in re.findall(r"(?<![\w.])\d+(?:,\d{3})*(?!\w)", text)}


def sums(rows, figures, keys):
    """Each figure, and its sums by each key and over all. Small ones could be anything."""
    tables = [rows[figures], rows[figures].sum(), *(rows.groupby(key)[figures].sum() for key in keys)]
    return {int(one + 0.5) for table in tables for one in table.to_numpy().flat if one > 1100}


def premiums(filing):
    rows = pd.DataFrame(frozen.read(filing.latest)["rates"])
    rows = rows.assign(was=rows.payroll * rows.present_rate / 100, now=rows.payroll * rows.rate / 100)
    return sums(rows.assign(more=abs(rows.now - rows.was)), ["was", "now", "more"], ["industry_group"])


def pages_of(data):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(data)).pages]


def heads_of(data):
    """The words in each page's top margin."""
    heads = []

    def keep(text, placed, shifted, *_):
        if shifted[5] * placed[3] + placed[5] > 730:
            heads[-1] += text

    for page in pypdf.PdfReader(io.BytesIO(data)).pages:
        heads.append("")
        page.extract_text(visitor_text=keep)
    return heads


def text_of(name, data):
    if name.endswith(".xlsx"):
        return str([list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(data))])
    return pdf_text(data) if name.endswith(".pdf") else data.decode().replace(",", " ")


def listed(page):
    return set(re.findall(r"(\S+) Public ", page.text)), set(
        re.findall(r"(\S+\.\w+) Confidential ", page.text)
    )


def assert_marked(data, secrets):
    pages = zip(pages_of(data), heads_of(data), strict=True)
    assert [text for text, head in pages if numbers(text) & secrets and "Confidential" not in head] == []


def assert_kept_apart(cast, filing, secrets):
    version = filing.latest
    files = frozen.files_of(version)
    assert_marked(files["filing.pdf"], secrets)
    page = cast.reviewer.get(link("filing_part", filing.pk, version.number, "documents"))
    public, confidential = listed(page)
    assert public | confidential == {*files, "SHA256SUMS"}
    assert {frozen.PUBLIC, "manual.pdf", "rates.csv", "rates.xlsx"} <= public
    for name in public:
        assert not numbers(text_of(name, page.follow(name).response.content)) & secrets, name
    assert not any("Confidential" in head for head in heads_of(files[frozen.PUBLIC]))
    for part in ("rates", *frozen.read(version)["parts"]):
        page = cast.reviewer.get(link("filing_part", filing.pk, version.number, part))
        assert "Confidential." in page or not numbers(page.text) & secrets, part
    return files


@pytest.mark.slow
def test_class_experience_stays_out_of_all_that_is_public_through_an_amendment_and_an_order(cast):
    selections = ADOPTED.replace("basis", "basis,reason").replace("own", "own,It is large enough")
    load(two_states({"policy_years": [2019, 2020]}, cards=CARDS, schedule_w=EXPENSES, selections=selections))
    cards = pd.read_csv(io.StringIO(CARDS), dtype={"class_code": str}).query("state == 'NY'")
    cards["group"] = cards["class_code"].map(CLASSES)
    figures = ["payroll", "temporary_cases", "temporary_losses"]
    shown = sums(cards, figures, ["class_code", "policy_year"]) | {43_917_283}
    filing = filed(cast, uploads=file(b"613728391", "study.txt"))
    secrets = shown | sums(cards, figures, ["group", ["group", "policy_year"]]) | premiums(filing)
    files = assert_kept_apart(cast, filing, secrets)
    assert shown <= numbers(pdf_text(files["filing.pdf"]))
    assert "public copy, public-filing.pdf" in pages_of(files["filing.pdf"])[0]
    assert "Confidential." in str(
        list(openpyxl.load_workbook(io.BytesIO(files["workbook.xlsx"]))["Notes"].values)
    )
    text = pdf_text(files[frozen.PUBLIC])
    wanted = (
        "Our rates",
        "To keep pace",
        "Test actuary",
        "0001 Bakeries 1.00 1.25 +25.0%",
        "It is large enough",
    )
    wanted += ("The largest movers: Payroll ($)", "Tests All of it", "The attachments All of it")
    assert [one for one in wanted if one not in text] == []
    assert "own experience" not in text

    project(cast, "1.1")
    filed(cast)
    secrets |= premiums(filing)
    files = assert_kept_apart(cast, filing, secrets)
    assert "Changes from the last version All of it" in pdf_text(files[frozen.PUBLIC])
    assert frozen.PUBLIC not in str(frozen.read(filing.latest)["parts"]["difference"])

    page = decide(cast.reviewer, filing, level(0.96))
    public, confidential = listed(page)
    assert confidential == {"order.pdf", "order.json", "classes.json", "workbook.xlsx"}
    for name in public:
        assert not numbers(text_of(name, approved(cast.staff, filing, name))) & secrets, name
    order = approved(cast.staff, filing, "order.pdf")
    assert numbers(pdf_text(order)) & secrets
    assert_marked(order, secrets)
    assert "Confidential." in page
    assert "Confidential." in cast.reviewer.get(link("order_class", filing.pk, filing.disposition.pk, "0001"))
    answer = api(cast, new_token(cast), state="NY", date=ahead(30)).json()
    assert answer["rates"]
    assert not numbers(json.dumps(answer)) & secrets


@pytest.mark.slow
def test_a_calls_figures_stay_out_and_the_indication_goes_in(cast):
    world = DATA / "worlds" / "loss-costs-from-a-call" / "folder"
    load(read_path(world), "test")
    command("apply_worksheets", "test")
    adopt_all(cast)
    give_reasons(cast)
    filing = filed(cast, held="loss_costs")
    call, cards = pd.read_csv(world / "loss_ratios.csv"), pd.read_csv(world / "cards.csv")
    latest = call.groupby("policy_year").last()
    cards = cards.groupby(["policy_year", "class_code"]).last().reset_index()
    secrets = sums(call, ["premium", "incurred_indemnity", "incurred_medical"], ["valued"]) | premiums(filing)
    secrets |= sums(cards, ["payroll", "temporary_losses", "medical_losses"], ["class_code", "policy_year"])
    files = assert_kept_apart(cast, filing, secrets)
    assert {int(one + 0.5) for one in [*latest["premium"], *call["incurred_indemnity"]]} <= numbers(
        pdf_text(files["filing.pdf"])
    )
    text = pdf_text(files[frozen.PUBLIC])
    assert all(one in text for one in ("Indicated change", "Selected change", "Loss development"))


def test_both_sides_reach_the_copy_and_only_pages_with_experience_have_the_notice(cast, filing, monkeypatch):
    for person in (cast.staff, cast.reviewer):
        page = person.get(link("filed_class", filing.pk, 1, "0001"))
        assert "Confidential." in page
        assert page.follow("public copy").response.content == filing.latest.file(frozen.PUBLIC).read()
    marked = {
        part
        for part in ("rates", *frozen.read(filing.latest)["parts"])
        if "Confidential." in cast.reviewer.get(link("filing_part", filing.pk, 1, part))
    }
    assert marked == {"summary", "memorandum", "indication", "expenses", "tests"}
    # As for a version that an earlier release filed.
    monkeypatch.setattr(frozen, "PUBLIC", "absent.pdf")
    assert "filed with no public copy" in cast.reviewer.get(filing.get_absolute_url())


def test_an_order_that_approves_nothing_is_public(cast, filing):
    decide(cast.reviewer, filing, outcome="disapproved")
    order = cast.reviewer.get(filing.disposition.get_absolute_url())
    assert listed(order) == ({"order.pdf", "order.json", "SHA256SUMS"}, set())
    assert "Confidential" not in pdf_text(order.follow("order.pdf").response.content)


def test_whatever_is_later_added_to_a_part_is_left_out():
    wider = Block("The largest movers", ["Class", "Claims", "Change"]).add("0001", "77", "+1.0%")
    blocks = to_json([wider, Block("", note="77 claims"), Block("New").add("Claims", "77")])
    kept, *rest = disclosure.sifted("summary", blocks)
    assert ([cell.text for cell in kept.public.rows[0].cells], kept.left_out) == (
        ["0001", "+1.0%"],
        "The largest movers: Claims",
    )
    assert [one.public for one in [*rest, *disclosure.sifted("new", blocks)]] == [None] * 5


def test_every_page_of_a_long_confidential_table_is_marked_and_the_pages_after_it_are_not():
    secret, plain = Block("Secret", ["Row", "Figure"]), Block("Plain", ["Row", "Figure"])
    for row in range(150):
        secret.add(row, "7,654,321")
        plain.add(row, "1.00")
    cover = {"state": "S", "title": "T", "subtitle": "U", "made_up": False, "facts": {}, "brief": True}
    first, last = to_json([secret, plain])
    data = typeset(cover, [Section("", [last, first | {"confidential": True}, last])])
    assert ["Confidential" in head for head in heads_of(data)] == [
        "7,654,321" in one for one in pages_of(data)
    ]
