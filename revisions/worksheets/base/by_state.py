"""A result's figures for each state, of which a page unpacks only its own."""

import pickle
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

T = TypeVar("T")


class ByState(Mapping[str, T]):
    def __init__(self, values: Mapping[str, T]) -> None:
        self._values = dict(values)
        self._packed = dict.fromkeys(values, b"")

    def __getitem__(self, state: str) -> T:
        if state not in self._values:
            self._values[state] = pickle.loads(self._packed[state])
        return self._values[state]

    def __contains__(self, state: object) -> bool:
        return state in self._packed

    def __iter__(self) -> Iterator[str]:
        return iter(self._packed)

    def __len__(self) -> int:
        return len(self._packed)

    def __getstate__(self) -> dict[str, Any]:
        for state, data in self._packed.items():
            self._packed[state] = data or pickle.dumps(self[state], pickle.HIGHEST_PROTOCOL)
        return {"_values": {}, "_packed": self._packed}
