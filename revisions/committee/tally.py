"""Counting a vote. Weights are exact fractions, so that three thirds make one."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction


def votes_in_words(votes: Fraction) -> str:
    whole, part = divmod(votes, 1)
    return f"{whole} {part}" if whole and part else str(part or whole)


@dataclass(frozen=True)
class Tally:
    """A recused seat leaves the electorate. An abstention stays in it, and counts toward the quorum."""

    seats: Fraction
    quorum: Fraction
    cast: Mapping[str, Fraction]

    @classmethod
    def of(cls, weights: Mapping[int, Fraction], choices: Mapping[int, str], quorum: Fraction) -> "Tally":
        cast: dict[str, Fraction] = {}
        for voter in weights.keys() & choices.keys():
            cast[choices[voter]] = cast.get(choices[voter], Fraction()) + weights[voter]
        return cls(sum(weights.values(), Fraction()), quorum, cast)

    def plus(self, more: Mapping[str, Fraction]) -> "Tally":
        return Tally(self.seats, self.quorum, {**self.cast, **{key: self[key] + more[key] for key in more}})

    def __getitem__(self, choice: str) -> Fraction:
        if choice not in ("for", "against", "abstain", "recused"):
            raise KeyError(choice)
        return self.cast.get(choice, Fraction())

    @property
    def needed(self) -> Fraction:
        return self.quorum * (self.seats - self["recused"])

    @property
    def quorate(self) -> bool:
        voting = self["for"] + self["against"] + self["abstain"]
        return voting > 0 and voting >= self.needed

    @property
    def tied(self) -> bool:
        return self.quorate and self["for"] == self["against"]

    def __str__(self) -> str:
        words = {"for": "for", "against": "against", "abstain": "abstaining", "recused": "recused"}
        return ", ".join(
            f"{votes_in_words(self[key])} {word}"
            for key, word in words.items()
            if self[key] or key == word in ("for", "against")
        )
