"""How an action of several steps speaks with the person who asked for it."""

from typing import Literal, Protocol

Tone = Literal["info", "success", "warning"]


class Dialogue(Protocol):
    def ask(self, doubts: list[str]) -> None:
        """Refuses, unless the person has confirmed these very doubts."""

    def tell(self, tone: Tone, text: str) -> None: ...
