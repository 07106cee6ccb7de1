"""Things that never change and are slow to open are kept at hand in each process."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    """The last few things opened. One is opened at a time, and those already open never wait for it."""

    def __init__(self, most: int, counts_as: Callable[[T], int] = lambda thing: 1) -> None:
        self._most, self._counts_as = most, counts_as
        self._kept: OrderedDict[Hashable, T] = OrderedDict()
        self._keeping, self._opening = threading.Lock(), threading.Lock()

    def get(self, key: Hashable, make: Callable[[], T], meanwhile: Callable[[T], bool] | None = None) -> T:
        """While another thread opens something, the newest thing that `meanwhile` accepts will do."""
        if (found := self.find(key)) is not None:
            return found
        if not self._opening.acquire(blocking=False):
            with self._keeping:
                for thing in reversed(self._kept.values()):
                    if meanwhile and meanwhile(thing):
                        return thing
            self._opening.acquire()
        try:
            found = self.find(key)
            return self.put(key, make()) if found is None else found
        finally:
            self._opening.release()

    def put(self, key: Hashable, thing: T) -> T:
        with self._keeping:
            self._kept[key] = thing
            while len(self._kept) > 2 and sum(map(self._counts_as, self._kept.values())) > self._most:
                self._kept.popitem(last=False)
        return thing

    def clear(self) -> None:
        with self._keeping:
            self._kept.clear()

    def find(self, key: Hashable) -> T | None:
        with self._keeping:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)
