"""Fields that take figures and years as people write them."""

import re
from decimal import Decimal
from typing import Any

from django import forms

from ratecouncil import formats

GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


def bare(text: str) -> str:
    """Without a dollar sign, and with the minus that a word processor makes put back."""
    return re.sub(r"^([-+]?)\$\s*", r"\1", text.strip().replace("−", "-").replace("–", "-"))


def factor_from_percent(text: str, percent: Decimal) -> Decimal:
    """+5% and 105% are both 1.05. Raises ValueError for a 5% that could be either a change or a factor."""
    if text[0] in "+-":
        return 1 + percent / 100
    if percent < 50:
        raise ValueError(f"write “{text}” with its sign, as +{text} or -{text}")
    return percent / 100


class DateField(forms.DateField):
    widget = forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d")


class NumberField(forms.DecimalField):
    """A plain text box: a number box changes its value when the page is scrolled over it."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "class": "figure", "autocomplete": "off"})
    # In a factor or a pure premium, 1,050 is more likely a slip for 1.050.
    thousands = False

    def __init__(self, **options: Any) -> None:
        options = {"max_digits": 32, "decimal_places": 20} | options
        super().__init__(**options)

    def prepare_value(self, value: Any) -> Any:
        return self.written(Decimal(str(value))) if isinstance(value, Decimal | float | int) else value

    def written(self, value: Decimal) -> str:
        return f"{value.normalize():{',' * self.thousands}f}"

    def from_percent(self, text: str, percent: Decimal) -> Decimal:
        if "%" not in str(self.label):
            raise ValueError(f"“{text}” is a percentage, and this is not one")
        return percent

    def to_python(self, value: Any) -> Any:
        if not isinstance(value, str) or not (text := bare(value)):
            return super().to_python(value)
        digits = text.removesuffix("%").strip()
        if "," in digits and not (self.thousands and GROUPED.fullmatch(digits)):
            commas = "commas only between thousands" if self.thousands else "no comma"
            raise forms.ValidationError(f"Write it with {commas}, and a point before any decimals.")
        number = super().to_python(digits.replace(",", "") or text)
        if digits == text or number is None or not number.is_finite():
            return number
        try:
            return self.from_percent(text, number)
        except ValueError as error:
            raise forms.ValidationError(formats.sentence(str(error))) from None


class AmountField(NumberField):
    thousands = True


class DollarsField(AmountField):
    def written(self, value: Decimal) -> str:
        whole = value == value.to_integral_value()
        return f"{value:,.2f}" if not whole and value == round(value, 2) else super().written(value)


class FactorField(NumberField):
    def from_percent(self, text: str, percent: Decimal) -> Decimal:
        return factor_from_percent(text, percent)


class ShareField(NumberField):
    """Shows 0.25 as 25%, and takes either back."""

    def written(self, value: Decimal) -> str:
        return f"{(value * 100).normalize():f}%"

    def from_percent(self, text: str, percent: Decimal) -> Decimal:
        return percent / 100


class PercentField(ShareField):
    """A figure with no percent sign is in percent too."""

    def to_python(self, value: Any) -> Any:
        number = super().to_python(value)
        if not isinstance(value, str) or "%" in value or number is None or not number.is_finite():
            return number
        if 0 < abs(number) <= 1:
            raise forms.ValidationError(
                f"That could mean {number.normalize():f}% or {self.written(number)}. Write it with its"
                " percent sign."
            )
        return number / 100


class WholeField(forms.IntegerField):
    widget = forms.TextInput(attrs={"inputmode": "numeric", "class": "figure", "autocomplete": "off"})

    def to_python(self, value: Any) -> Any:
        grouped = isinstance(value, str) and GROUPED.fullmatch(value.strip())
        return super().to_python(value.replace(",", "") if grouped else value)


class YearsField(forms.CharField):
    """'1916, 1917', '2001-2007' or '2020 to 2024'."""

    def prepare_value(self, value: Any) -> Any:
        return formats.years(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[int]:
        found: set[int] = set()
        text = re.sub(r"(?i)\s*(?:[-–—]|to|through|thru)\s*(?=\d)", "-", super().clean(value))
        for part in filter(None, re.split(r"(?i)(?:[,;&\s]|\band\b)+", text)):
            span = re.fullmatch(r"(\d{4})(?:-(\d{4}))?", part)
            if not span or not 1800 <= int(span[1]) <= int(span[2] or span[1]) <= 2200:
                raise forms.ValidationError(
                    f"“{part}” is not a year such as 2024, or a span such as 2020 to 2024."
                )
            found.update(range(int(span[1]), int(span[2] or span[1]) + 1))
        if self.required and not found:
            raise forms.ValidationError("Give at least one year.")
        return sorted(found)
