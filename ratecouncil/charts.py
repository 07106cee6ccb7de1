"""Small SVG charts. One drawing serves the page and the PDF, so colours are attributes, not CSS."""

import math
from collections.abc import Callable, Mapping, Sequence
from html import escape

from .formats import blank, exact

INK, GRID, ACCENT, MARK = "#4a5560", "#dde1e4", "#1d5c80", "#a8480f"
SERIES = [ACCENT, MARK, "#5b7a2e", "#7a4a8c", INK, "#8a6d00"]
LEFT, RIGHT, TOP, BOTTOM = 56, 10, 24, 30
Format = Callable[[float], str]


def _text(x: float, y: float, words: object, anchor: str = "middle", fill: str = INK, size: int = 12) -> str:
    said = escape("".join(character for character in str(words) if character.isprintable()))
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}" fill="{fill}">{said}</text>'
    )


class Frame:
    """Labelled slots across, and a scale of round figures up."""

    def __init__(
        self,
        title: str,
        labels: Sequence[object],
        values: Sequence[float],
        size: tuple[int, int],
        fmt: Format,
    ) -> None:
        self.title, (self.width, self.height) = title, size
        known = [value for value in values if not blank(value)] or [0.0]
        low, high = min(known), max(known)
        # Figures that differ only by rounding are flat.
        rough = ((high - low) * (high - low > 1e-4 * abs(high)) or abs(high) / 10 or 1) / 4
        unit = 10 ** math.floor(math.log10(rough))
        step = next(unit * n for n in (1, 2, 5, 10) if unit * n >= rough)
        first, last = math.floor(low / step), math.ceil(high / step)
        ticks = [n * step for n in range(first, max(last, first + 1) + 1)]
        self.low, self.high = ticks[0], ticks[-1]
        self.slot = (self.width - LEFT - RIGHT) / max(len(labels), 1)
        self.parts = [_text(0, 12, title, "start")]
        for tick in ticks:
            self.rule(tick, f'stroke="{GRID}"')
            self.parts.append(_text(LEFT - 5, self.y(tick) + 4, fmt(tick), "end"))
        widest = max((len(str(label)) for label in labels), default=1) * 7.4 + 1
        # Labels that do not fit side by side take two rows, and only then are thinned out.
        every = max(1, math.ceil(widest / self.slot / 2))
        staggered = widest > self.slot * every
        for place, label in list(enumerate(labels))[::every]:
            drop = 12 * (staggered and place // every % 2)
            self.parts.append(_text(self.x(place), self.height - 15 + drop, label))

    def x(self, place: int) -> float:
        return LEFT + self.slot * (place + 0.5)

    def y(self, value: float) -> float:
        return (
            self.height - BOTTOM - (value - self.low) / (self.high - self.low) * (self.height - TOP - BOTTOM)
        )

    def rule(self, value: float, paint: str) -> None:
        self.parts.append(f'<path d="M{LEFT} {self.y(value):.1f}H{self.width - RIGHT}" {paint}/>')

    def dot(self, place: int, value: float, radius: float, colour: str) -> None:
        self.parts.append(
            f'<circle cx="{self.x(place):.1f}" cy="{self.y(value):.1f}" r="{radius:.1f}" '
            f'fill="{colour}" fill-opacity=".75"/>'
        )

    def svg(self) -> str:
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self.width} {self.height}"'
            f' width="{self.width}" height="{self.height}" role="img"'
            f' aria-label="{escape(" ".join(self.title.split()))}"'
            f' font-family="sans-serif">{"".join(self.parts)}</svg>'
        )


def bars(
    title: str,
    labels: Sequence[object],
    values: Sequence[float],
    size: tuple[int, int] = (640, 200),
    fmt: Format = exact,
) -> str:
    frame = Frame(title, labels, [0, *values], size, fmt)
    width = min(frame.slot * 0.7, 48)
    for place, value in enumerate(values):
        if not blank(value):
            top, bottom = sorted((frame.y(value), frame.y(0)))
            frame.parts.append(
                f'<rect x="{frame.x(place) - width / 2:.1f}" y="{top:.1f}" width="{width:.1f}" '
                f'height="{bottom - top:.1f}" fill="{ACCENT}"/>'
            )
    return frame.svg()


def lines(
    title: str,
    labels: Sequence[object],
    series: Mapping[str, Sequence[float]],
    size: tuple[int, int] = (640, 220),
    fmt: Format = exact,
) -> str:
    frame = Frame(title, labels, [value for values in series.values() for value in values], size, fmt)
    right = float(frame.width - RIGHT)
    for (name, values), colour in reversed(list(zip(series.items(), SERIES, strict=False))):
        known = [(place, value) for place, value in enumerate(values) if not blank(value)]
        points = " ".join(f"{frame.x(place):.1f},{frame.y(value):.1f}" for place, value in known)
        frame.parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.6"/>')
        for place, value in known[:40]:
            frame.dot(place, value, 2.5, colour)
        if len(series) > 1:
            frame.parts.append(_text(right, 12, name, "end", colour))
            right -= len(name) * 6.6 + 14
    return frame.svg()


def bubbles(
    title: str,
    labels: Sequence[object],
    values: Sequence[float],
    volumes: Sequence[float],
    marked: Sequence[bool],
    reference: float,
    size: tuple[int, int] = (640, 150),
) -> str:
    """A dot's area is its volume. One far above the rest is held at the top, as a triangle."""
    ceiling = 3 * reference if reference > 0 else math.inf
    frame = Frame(title, labels, [0, reference, *(min(value, ceiling) for value in values)], size, exact)
    if reference > 0:
        frame.rule(reference, f'stroke="{INK}" stroke-dasharray="4 3"')
    largest = max(volumes, default=1)
    for place, (value, volume, stands_out) in enumerate(zip(values, volumes, marked, strict=True)):
        colour = MARK if stands_out else ACCENT
        if value > ceiling:
            corner = f"{frame.x(place) - 3:.1f} {frame.y(frame.high) + 5:.1f}"
            frame.parts.append(f'<path d="M{corner}h6l-3 -6z" fill="{colour}"/>')
        else:
            frame.dot(place, value, 1.5 + 8 * math.sqrt(volume / largest), colour)
    return frame.svg()
