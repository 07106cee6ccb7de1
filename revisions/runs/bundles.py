"""Data frames and a little JSON, kept together as one file."""

import io
import json
import threading
import zipfile
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any, TypeVar

import pandas as pd

from ratecouncil.frames import pack, unpack
from revisions.ratemaking.notices import Notice

T = TypeVar("T")


def bundle(contents: dict[str, Any]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive, ThreadPoolExecutor(2) as pool:
        packed = {
            name: pool.submit(pack, value)
            for name, value in contents.items()
            if isinstance(value, pd.DataFrame)
        }
        for name, value in contents.items():
            if name in packed:
                archive.writestr(f"{name}.parquet", packed[name].result())
            else:
                archive.writestr(f"{name}.json", json.dumps(value, default=asdict))
    return out.getvalue()


def unbundle(data: bytes) -> dict[str, Any]:
    contents: dict[str, Any] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for path in archive.namelist():
            name, _, kind = path.rpartition(".")
            contents[name] = (unpack if kind == "parquet" else json.loads)(archive.read(path))
    if "notices" in contents:
        contents["notices"] = [Notice(**notice) for notice in contents["notices"]]
    return contents


class Recent:
    """The last few things opened. Threads that want the same one wait for a single opening."""

    def __init__(self, most: int, counts_as: Callable[[Any], int] = lambda thing: 1) -> None:
        self.most, self.counts_as, self.lock = most, counts_as, threading.Lock()
        self.kept: OrderedDict[Hashable, Any] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self.lock:
            if key not in self.kept:
                self.kept[key] = make()
                while len(self.kept) > 2 and sum(map(self.counts_as, self.kept.values())) > self.most:
                    self.kept.popitem(last=False)
            self.kept.move_to_end(key)
            return self.kept[key]
