"""How large a file may be. Five million cards are about 400 MB of CSV."""

from experience.findings import Rule, UnreadableError

LIMITS = {
    "bytes": 1_500_000_000,
    "unpacked bytes": 3_000_000_000,
    "rows": 15_000_000,
    "columns": 500,
    "cells": 400_000_000,
    # A workbook takes far more memory a cell than text does, and can repeat a long cell for nothing.
    "cells in a workbook": 40_000_000,
    "characters in a workbook": 200_000_000,
    "repeated characters in a workbook": 20_000_000,
    "characters in a line": 1_000_000,
    "files in an archive": 2_000,
}


def check_limit(what: str, amount: int) -> None:
    if amount > LIMITS[what]:
        advice = "Split it, or remove what is stray." + (
            " A CSV file may be larger." if "workbook" in what else ""
        )
        raise UnreadableError(f"The file has more than {LIMITS[what]:,} {what}. {advice}", Rule.TOO_LARGE)
