"""Text is read in the encoding that it was saved in, or the reading says what it assumed."""

import codecs

import pytest
from hypothesis import example, given, seed
from hypothesis import strategies as st

from experience.reading.decoding import as_utf8
from experience.reading.personal import has_a_number
from ratecouncil.refusal import RefusalError
from revisions.folder.loading import read_toml
from tests.reading.steps import read, said

CARD = "Carrier,Class,Payroll\n{},0042,1000\n"
PLACE = {"state": "NY", "policy_year": "2021"}
MARKS = {
    "utf-8": codecs.BOM_UTF8,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
}


@seed(1)
@given(st.text(st.characters(codec="utf-8", exclude_characters="\ufeff")))
@example("Ã©")
@example("# coding: cp1252\né")
@example("$$,--;(1)§\x1b\x07 é")
@example("+/v8 is the mark of UTF-7")
def test_valid_utf8_is_read_as_utf8(text):
    assert as_utf8(text.encode()) == (text.encode(), [])


# The library decodes lazily from ten million bytes.
@pytest.mark.parametrize("rows", [0, 1, 2, 400, 700_000])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_lone_accent_at_the_end_of_a_table_of_figures(encoding, rows):
    text = "0042,($1.50),-;\n" * rows + "é"
    assert as_utf8(text.encode(encoding))[0] == text.encode()


@pytest.mark.parametrize("text", ["", "é", "Société,1\n"])
@pytest.mark.parametrize("chosen", ["", "cp850", "utf-8"])
@pytest.mark.parametrize("encoding", MARKS)
def test_a_byte_order_mark_outweighs_a_choice(encoding, chosen, text):
    assert as_utf8(MARKS[encoding] + text.encode(encoding), chosen) == (text.encode(), [])


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Société"),
        ("cp1250", "Łódź"),
        ("cp850", "Müller"),
        ("mac_roman", "Peña"),
        ("utf-8", "Łódź"),
    ],
)
def test_a_chosen_encoding_serves_until_the_carrier_sends_utf8(encoding, name):
    for saved in (encoding, "utf-8"):
        reading = read(CARD.format(name).encode(saved), encoding=encoding, given=PLACE)
        assert (reading.rows["carrier"].tolist(), reading.findings) == ([name], [])


@pytest.mark.parametrize(
    ("data", "shown"),
    [
        (CARD.format("Société Mutual").encode("cp1252"), "“Société”."),
        (CARD.format("Société").encode("cp850"), "“Soci‚t‚”."),
        (CARD.format("Société").encode() + b"Soci\xe9t\xe9,0043,5\n", "“SociÃ©tÃ©”, “Société”."),
    ],
    ids=["Windows", "DOS", "mixed"],
)
def test_the_words_that_rest_on_an_assumption_are_shown(data, shown):
    (note,) = said(read(data, given=PLACE), ["note"])
    assert f"(see row 2), so read as Windows Western text: {shown}" in note


@pytest.mark.parametrize(
    ("saved", "chosen", "cause"),
    [
        ("cp850", "", "row 2: The text is neither UTF-8 nor Windows Western"),
        ("cp1252", "utf-8", "row 2: This is not UTF-8 text"),
        ("utf-16-le", "", "UTF-16 with no byte-order mark"),
    ],
)
def test_text_that_cannot_be_read_is_refused_by_cause(saved, chosen, cause):
    (error,) = said(read(CARD.format("Müller").encode(saved), encoding=chosen))
    assert cause in error


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_are_read_as_tables_are(encoding):
    assert read_toml("revision.toml", 'title = "Été"'.encode(encoding)) == {"title": "Été"}
    assert has_a_number('title = "123-45-6789"'.encode(encoding))


def test_settings_in_another_encoding_are_refused():
    with pytest.raises(RefusalError, match="this is not UTF-8 text"):
        read_toml("revision.toml", 'title = "Été"'.encode("cp1252"))
