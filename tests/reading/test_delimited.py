"""Two parsers read CSV, and which of them takes a file must not show."""

import csv
import io

from hypothesis import given, seed
from hypothesis import strategies as st

from experience.reading import delimited
from experience.reading.schema import Options

CELL = st.lists(st.sampled_from([*'aé1 ,"', "NA", "null"]), max_size=4).map("".join)


def grid(text):
    return delimited.read_delimited(text.encode(), Options(strict=True)).cells


@seed(1)
@given(st.lists(st.lists(CELL, min_size=3, max_size=3), max_size=5))
def test_a_short_last_row_changes_no_other(rows):
    csv.writer(out := io.StringIO()).writerows([["a", "b", "c"], *rows])
    wanted = {
        number: [cell.strip() for cell in row] for number, row in enumerate(rows, 2) if "".join(row).strip()
    }
    for cells in (grid(out.getvalue()).iloc[1:], grid(out.getvalue() + "end").iloc[1:-1]):
        assert dict(zip(cells.index, cells.to_numpy().tolist(), strict=True)) == wanted


def test_rows_may_widen_from_one_chunk_to_the_next(monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK_ROWS", 2)
    cells = grid("a,b\nc\n\nd,e,f\ng,h\n")
    assert cells.index.tolist() == [1, 2, 4, 5]
    assert cells.to_numpy().tolist() == [["a", "b", ""], ["c", "", ""], ["d", "e", "f"], ["g", "h", ""]]
