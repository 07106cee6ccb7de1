"""What a field says is wrong with it, in place of Django's stock messages."""

from django.core.exceptions import ValidationError
from django.utils.functional import Promise

from ratecouncil.formats import exact

BY_CODE = {
    "required": "Fill this in.",
    "invalid_choice": "That is no longer on offer. Choose again.",
    "max_length": "Keep it to {limit_value} characters. It has {show_value}.",
    "min_value": "It must be {limit_value} or more.",
    "max_value": "It must be {limit_value} or less.",
    "max_digits": "That has too many digits.",
    "max_whole_digits": "That is too large.",
    "max_decimal_places": "Give no more than {max} decimals.",
    "null_characters_not_allowed": "It holds a character that cannot be stored. Type it afresh.",
    "empty": "That file is empty.",
}
# These all have the code "invalid".
BY_WORDS = {
    "Enter a number.": "That is not a number.",
    "Enter a whole number.": "That is not a whole number.",
    "Enter a valid date.": "That is not a date. Write it as 2027-04-01.",
    "Enter a valid email address.": "That is not an e-mail address.",
    "Enter a valid “slug”": "Use only letters, digits, hyphens and underscores.",
    "Enter a valid username.": "Use only letters, digits and @ . + - _, with no spaces.",
}


def plainly(error: ValidationError) -> str:
    """Only Django's own messages are lazy, so RateCouncil's pass as they are."""
    said = error.messages[0]
    if not isinstance(error.message, Promise):
        return said
    if error.code in BY_CODE:
        given = dict(error.params or {})
        figures = {name: exact(given[name]) for name in ("limit_value", "show_value", "max") if name in given}
        return BY_CODE[error.code].format(**figures)
    return next((plain for stock, plain in BY_WORDS.items() if said.startswith(stock)), said)
