"""Tags and filters for every template."""

import re
import secrets
from collections.abc import Iterable, Mapping
from html import escape, unescape
from typing import Any

from django import template
from django.conf import settings
from django.db.models import BLANK_CHOICE_DASH
from django.forms.utils import flatatt
from django.template.defaulttags import CsrfTokenNode
from django.utils.html import conditional_escape, format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import slugify
from django_tables2.columns import BoundColumn

from ratecouncil import formats
from ratecouncil.blocks import Block, Slot
from ratecouncil.formats import Numeral
from ratecouncil.pages.faults import plainly
from ratecouncil.pages.forms import Action
from ratecouncil.pages.glossary import used_in
from ratecouncil.pages.links import may_open

# In a table, text up to the first length is never wrapped, and text over the second is not squeezed.
SHORT, LENGTHY = 20, 40
LARGE, VERY_LARGE = 10, 25
TAGS = re.compile(r"<[^>]*>")
register = template.Library()
for function in (
    formats.figure,
    formats.exact,
    formats.percent,
    formats.change,
    formats.years,
    formats.counted,
    flatatt,
    plainly,
):
    register.filter(function)


@register.simple_tag(takes_context=True)
def form_guard(context: Any) -> SafeString:
    """The cross-site token, and one that keeps this form from taking effect twice."""
    once = format_html('<input type="hidden" name="once" value="{}">', secrets.token_urlsafe(12))
    return mark_safe(CsrfTokenNode().render(context) + once)


@register.simple_tag
def idle_seconds() -> int:
    return round(60 * settings.IDLE_MINUTES)


@register.filter
def split(words: str) -> list[str]:
    return words.split()


@register.filter
def at(values: Mapping[Any, Any], key: Any) -> Any:
    return values.get(key, "")


@register.filter
def can(user: Any, ability: str) -> bool:
    return bool(user.is_authenticated and user.can(ability))


@register.filter
def usable_by(actions: list[Action], user: Any) -> list[Action]:
    return [one for one in actions or [] if may_open(user, one.url, "POST" if one.post else "GET")]


@register.simple_tag(takes_context=True)
def link_if_allowed(context: Any, url: str, text: str, hide: bool = False) -> str:
    if may_open(context["user"], url):
        return format_html('<a href="{}">{}</a>', url, text)
    return "" if hide else conditional_escape(text)


@register.simple_tag
def options(choices: Iterable[tuple[Any, Any]], *chosen: Any) -> SafeString:
    return mark_safe(
        "".join(
            f'<option value="{escape(str(value))}"{" selected" if value in chosen else ""}>'
            f"{escape(str(label))}</option>"
            for value, label in choices
        )
    )


@register.simple_tag
def widget_options(widget: dict[str, Any]) -> SafeString:
    offered = [option for _, group, _ in widget["optgroups"] for option in group]
    chosen = (option["value"] for option in offered if option["selected"])
    # Django's row of dashes for "not chosen" reads as noise; the pickers leave that line blank too.
    labels = (
        (option["value"], "" if option["label"] == BLANK_CHOICE_DASH[0][1] else option["label"])
        for option in offered
    )
    return options(labels, *chosen)


@register.simple_tag(takes_context=True)
def term(context: Any, label: str) -> str:
    """Only a whole label is ever replaced, so no word inside a person's own text is."""
    return context.get("todays_terms", dict)().get(str(label), label)


@register.filter
def size_of(text: str) -> str:
    """The class that makes a large change stand out."""
    if not isinstance(text, Numeral) or text.unit != "change":
        return ""
    points = abs(text.number)
    return " very-large" if points >= VERY_LARGE else " large" if points >= LARGE else ""


def _words_style(text: str) -> str:
    return "words short" if len(text) <= SHORT else "words lengthy" if len(text) > LENGTHY else "words"


@register.simple_tag(takes_context=True)
def block_rows(context: Any, block: Block) -> SafeString:
    """Written here because a template loop over thousands of cells is ten times slower."""
    user, slots, html = context["user"], context.get("slots"), []
    for row in block.rows:
        html.append(f'<tr class="{escape(row.style)}">')
        for place, cell in enumerate(row.cells):
            text = escape(cell.text)
            if cell.text and may_open(user, cell.url):
                text = f'<a href="{escape(cell.url)}">{text}</a>'
            style = _words_style(cell.text) if place in block.words else f"figure{size_of(cell.text)}"
            if isinstance(cell, Slot) and slots is not None:
                field = slots[cell.name]
                text = f"<label>{text} {field}</label>" if cell.tick else f"{field}{field.errors}"
                style += " slot"
            html.append(f'<td class="{style}">{text}</td>')
        html.append("</tr>")
    return mark_safe("".join(html))


@register.filter
def as_cell(content: str, column: BoundColumn) -> SafeString:
    """Its style follows its text. A column's own `attrs` would be worked out thrice for each cell."""
    # django-tables2 gives a link as HTML, and anything else as text.
    linked, align = isinstance(content, SafeString), column.column.align
    text, html = (unescape(TAGS.sub("", content)), content) if linked else (content, escape(content))
    if text and align == "tag":
        html = f'<span class="tag {slugify(text)}">{html}</span>'
    if linked and align == "figure":
        # A link's HTML has lost the number.
        text = column.column.text(column.current_record[column.name])
    style = _words_style(text) if align in ("words", "tag") else align + size_of(text)
    return mark_safe(f'<td class="{style}">{html}</td>')


@register.simple_block_tag(takes_context=True)
def explaining(context: Any, content: SafeString) -> SafeString:
    """Puts the meanings of the terms that a page uses at its foot."""
    signed_in = getattr(context.get("user"), "is_authenticated", False)
    if not signed_in or not (used := used_in(content)):
        return content
    listed = format_html_join("", "<dt>{}</dt><dd>{}</dd>", used)
    named = ", ".join(name.lower() if "W" not in name else name for name, _ in used)
    shape = '{}<details class="glossary"><summary>What these mean: {}</summary><dl>{}</dl></details>'
    return format_html(shape, content, named, listed)
