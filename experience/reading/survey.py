"""A look inside an archive before it is unpacked, and a walk through the XML that it holds."""

import io
import posixpath
import zipfile
from collections.abc import Callable
from typing import IO
from xml.parsers import expat

from experience.findings import UnreadableError

from .limits import check_limit

Attributes = dict[str, str]


def open_archive(data: bytes) -> zipfile.ZipFile:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_limit("files in an archive", len(archive.infolist()))
    check_limit("unpacked bytes", sum(member.file_size for member in archive.infolist()))
    return archive


def _plain(path: str) -> str:
    """Some writers use backslashes, and capitals do not count."""
    return posixpath.normpath(path.replace("\\", "/")).lstrip("/").lower()


class Package:
    """The parts of a zipped workbook."""

    def __init__(self, data: bytes) -> None:
        self._archive = open_archive(data)
        self._members = {_plain(member.filename): member for member in self._archive.infolist()}

    def __contains__(self, path: str) -> bool:
        return _plain(path) in self._members

    def open(self, path: str) -> IO[bytes]:
        return self._archive.open(self._members[_plain(path)])

    def walk(
        self,
        path: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> None:
        """Tags come without their prefixes."""

        def refuse(*_: object) -> None:
            raise UnreadableError("The workbook has a document type declaration, which none should.")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = refuse
        parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
        if end:
            parser.EndElementHandler = lambda tag: end(tag.rpartition(":")[2])
        parser.CharacterDataHandler = text
        with self.open(path) as member:
            parser.ParseFile(member)

    def elements(self, path: str) -> list[tuple[str, Attributes]]:
        """Every element of a small part, in order. A missing part has none."""
        found: list[tuple[str, Attributes]] = []
        if path in self:
            self.walk(path, lambda tag, given: found.append((tag, unprefixed(given))))
        return found

    def links(self, path: str) -> dict[str, tuple[str, str]]:
        """What a part refers to, by id: its kind, such as “worksheet”, and its path."""
        folder, name = posixpath.split(path)
        return {
            link["Id"]: (link.get("Type", "").rpartition("/")[2], posixpath.join("/", folder, target))
            for tag, link in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship" and (target := link["Target"].replace("\\", "/"))
        }


def unprefixed(attributes: Attributes) -> Attributes:
    return {name.rpartition(":")[2]: value for name, value in attributes.items()}
