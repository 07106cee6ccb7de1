"""What a cell's number format says about its figure."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

BUILT_IN = {9: "0%", 10: "0.00%"} | dict.fromkeys([*range(14, 23), *range(27, 37), *range(50, 59)], "ymd")
QUOTED = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
EPOCHS = {False: datetime.date(1899, 12, 30), True: datetime.date(1904, 1, 1)}


@dataclass(frozen=True)
class Format:
    date: bool = False
    percent: bool = False
    signed: bool = False
    # The width to which it pads a whole number with zeros, as codes are kept.
    width: int = 0
    # Words that it shows beside the figure, and what it divides the figure by.
    words: str = ""
    divisor: int = 1
    # It shows nine digits as a Social Security number.
    social: bool = False

    def text(self, number: float, from_1904: bool = False) -> str:
        if self.date and number >= 1:
            with suppress(OverflowError):
                # The 1900 calendar has a 29 February that never was.
                days = int(number) + (number < 60 and not from_1904)
                return (EPOCHS[from_1904] + datetime.timedelta(days)).isoformat()
        # A spreadsheet keeps 15 digits; the rest of a binary fraction is noise.
        if self.percent:
            return f"{number * 100:{'+' if self.signed else ''}.15g}%"
        text = f"{number:.15g}"
        if self.social and text.isdecimal():
            return re.sub(r"(\d{3})(\d\d)(\d{4})$", r"\1-\2-\3", text.zfill(9))
        return text.zfill(self.width) if text.isdecimal() else text


@dataclass(frozen=True)
class Font:
    struck: bool = False
    raised: bool = False


@dataclass(frozen=True)
class Style:
    format: Format = Format()
    font: Font = Font()


@lru_cache(1000)
def parse_format(code: str) -> Format:
    first = code.partition(";")[0]
    bare = QUOTED.sub("", first).replace("General", "")
    words = "".join(one + other for one, other in QUOTED.findall(first))
    words += "".join(re.findall(r"(?<=[0#,])[ ]?[Kk]\b", bare))
    commas = re.search(r"[0#?](,+)(?![0#?,])", bare)
    return Format(
        date=bool(re.search(r"[dmy]", bare, re.IGNORECASE)) and not re.search(r"[0#]", bare),
        percent="%" in bare,
        social=bool(re.fullmatch(r"[0#]{3}-[0#]{2}-[0#]{4}", re.sub(r'[\\"]', "", first))),
        signed="+" in first.partition("0")[0],
        width=len(bare) if re.fullmatch(r"0{2,20}", bare) else 0,
        words=words.strip() if re.search(r"[^\W_]|%", words) else "",
        divisor=1000 ** min(len(commas[1]), 3) if commas else 1,
    )
