"""Fields that take figures and years as people write them."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms

from ratecouncil import formats
from ratecouncil.figures import Percent, SeparatorError, parse_fraction, parse_typed, sure_factor


def _refusal(cause: ValueError | str) -> forms.ValidationError:
    """Beside a box, how to write it is enough."""
    advice = str(cause).partition(": write ")[2]
    return forms.ValidationError(f"Write {advice}." if advice else f"That {cause}.")


class DateField(forms.DateField):
    widget = forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d")


class NumberField(forms.DecimalField):
    """A plain text box: a number box changes its value when the page is scrolled over it."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "class": "figure", "autocomplete": "off"})
    # In a factor or a pure premium, 1,050 is more likely a slip for 1.050.
    thousands = False
    dollars = True

    def __init__(self, **options: Any) -> None:
        options = {"max_digits": 32, "decimal_places": 20} | options
        super().__init__(**options)

    def prepare_value(self, value: Any) -> Any:
        return self.written(Decimal(str(value))) if isinstance(value, Decimal | float | int) else value

    def written(self, value: Decimal) -> str:
        return f"{value.normalize():{',' if self.thousands else ''}f}"

    def from_percent(self, percent: Percent) -> Decimal:
        if "%" not in str(self.label):
            raise ValueError("is a percentage, and this is not one")
        return percent.scaleb(2)

    def to_python(self, value: Any) -> Any:
        if not isinstance(value, str):
            return super().to_python(value)
        if not value.strip():
            return None
        try:
            number = parse_typed(value, thousands=self.thousands, dollars=self.dollars, percent=True)
            return self.from_percent(number) if isinstance(number, Percent) else number
        except ValueError as error:
            raise _refusal(error) from None


class AmountField(NumberField):
    thousands = True


class DollarsField(AmountField):
    def written(self, value: Decimal) -> str:
        whole = value == value.to_integral_value()
        return f"{value:,.2f}" if not whole and value == round(value, 2) else super().written(value)


class FactorField(NumberField):
    def from_percent(self, percent: Percent) -> Decimal:
        return sure_factor(percent)


class ShareField(NumberField):
    """Shows 0.25 as 25%, and takes either back."""

    dollars = False

    def written(self, value: Decimal) -> str:
        return f"{(value * 100).normalize():f}%"

    def from_percent(self, percent: Percent) -> Decimal:
        return Decimal(percent)


class PercentField(ShareField):
    """A figure with no percent sign is in percent too."""

    def to_python(self, value: Any) -> Any:
        number = super().to_python(value)
        if not isinstance(value, str) or "%" in value or number is None:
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
        if value is None or not str(value).strip():
            return None
        try:
            number = parse_typed(str(value), dollars=False)
        except SeparatorError:
            number = None
        except ValueError as error:
            raise _refusal(error) from None
        if number is None or number != int(number):
            raise _refusal("is not a whole number")
        return int(number)


class FractionField(forms.CharField):
    """'1', '2/3', '1 1/3' or '0.5'."""

    widget = forms.TextInput(attrs={"class": "figure", "size": 6})

    def clean(self, value: Any) -> Fraction:
        text = super().clean(value) or "0"
        try:
            number = parse_fraction(text)
            if number is None:
                number = Fraction(parse_typed(text, thousands=False, dollars=False))
        except ValueError as error:
            raise _refusal(error) from None
        if not 0 <= number < 10**8 or number.denominator > 10**4:
            raise forms.ValidationError("Write a number such as 1, 0.5 or 2/3.")
        return number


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
