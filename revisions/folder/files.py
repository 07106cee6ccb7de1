"""A folder's files by name, from a directory or a zip. A zip is read in memory and never unpacked."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from experience.findings import UnreadableError
from experience.reading.limits import check_limit
from experience.reading.survey import open_archive
from ratecouncil.refusal import RefusalError, require

HEAD = "revision.toml"
Files = dict[str, bytes]
LITTER = ("__macosx", "thumbs.db", "desktop.ini")
TABLES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".tsv", ".numbers")
# A zip is unpacked in the worker's own memory. Tables pack about five to one.
LEAST_UNPACKED, MOST_PACKING = 200_000_000, 40


def _wanted(path: PurePosixPath) -> bool:
    """Results are for reading, and what an operating system leaves about is not the user's."""
    litter = any(part.startswith((".", "~$")) or part.lower() in LITTER for part in path.parts)
    return path.parts[0] != "results" and not litter


def _opened(path: PurePosixPath) -> bool:
    """Any other file is given by its name alone, to be accounted for."""
    return path.suffix.lower() in (".csv", ".toml") and path.parts[:-1] in ((), ("worksheets",))


def account_for(strange: list[str], known: list[str], files: Files) -> list[str]:
    """Refuses a file that may hold what the folder lacks. Gives a warning for any other."""
    causes, warnings = [], []
    for name in sorted(strange):
        path = PurePosixPath(name)
        meant = next((one for one in known if path.name.lower().startswith(f"{one.partition('.')[0]}.")), "")
        if meant and meant not in files:
            how = "Move it beside revision.toml" if path.name == meant else f"Save it as {meant}"
            causes.append(f"{name}: a folder reads only {meant}, and this would be left out. {how}.")
        elif _opened(path) or (
            not meant and path.suffix.lower() in TABLES and path.parts[:-1] in ((), ("worksheets",))
        ):
            causes.append(f"{name}: unknown file. A folder may have {', '.join(known)}, and worksheets/.")
        else:
            warnings.append(f"{name}: this file is not read" + (f", and {meant} is" if meant else "") + ".")
    if causes:
        raise RefusalError(*causes[:20])
    return warnings


def read_path(path: Path) -> Files:
    require(path.exists(), f"There is no folder or zip at {path}.")
    try:
        if not path.is_dir():
            check_limit("bytes", path.stat().st_size)
            return read_zip(path.read_bytes())
        require((path / HEAD).is_file(), f"{path} has no {HEAD}.")
        found = {
            PurePosixPath(file.relative_to(path).as_posix()): file
            for file in [*path.glob("*"), *path.glob("*/*")]
            if file.is_file()
        }
        found = {name: file for name, file in found.items() if _wanted(name)}
        check_limit(
            "unpacked bytes", sum(file.stat().st_size for name, file in found.items() if _opened(name))
        )
    except UnreadableError as error:
        raise RefusalError(f"{path.name}: {error}") from None
    return {str(name): file.read_bytes() if _opened(name) else b"" for name, file in found.items()}


def read_zip(data: bytes) -> Files:
    try:
        archive = open_archive(data)
        members = {
            PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist() if not m.is_dir()
        }
        for name in members:
            require(
                not name.is_absolute() and ".." not in name.parts,
                f"The zip has a path that leads outside it: {name}",
            )
        require(
            len(members) == sum(not m.is_dir() for m in archive.infolist()),
            "The zip has two files of one name.",
        )
        roots = [name.parent for name in members if name.name == HEAD and "__MACOSX" not in name.parts]
        require(len(roots) == 1, f"The zip should have one {HEAD}, and has {len(roots)}.")
        inside = {
            name.relative_to(roots[0]): member
            for name, member in members.items()
            if name.is_relative_to(roots[0])
        }
        opened = {name: member for name, member in inside.items() if _wanted(name) and _opened(name)}
        most = LEAST_UNPACKED + MOST_PACKING * len(data)
        require(
            sum(member.file_size for member in opened.values()) <= most,
            f"The zip unpacks to more than {most:,} bytes, which is far more than tables of its size would.",
        )
        outside = [f"../{name}" for name in members if not name.is_relative_to(roots[0]) and _wanted(name)]
        named = dict.fromkeys([*map(str, filter(_wanted, inside)), *outside], b"")
        return named | {str(name): archive.read(member) for name, member in opened.items()}
    except UnreadableError as error:
        raise RefusalError(str(error)) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
        raise RefusalError("This is not a zip, or it is damaged or protected by a password.") from None


def write_zip(name: str, files: Files) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for path, data in files.items():
            # With no date in it, the same files always make the same zip.
            member = zipfile.ZipInfo(f"{name}/{path}")
            member.external_attr = 0o644 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED, 3)
    return out.getvalue()


def write_path(folder: Path, files: Files, own: list[str]) -> None:
    """`own` are patterns of files that an earlier export may have left. They must not load with this one."""
    require(not folder.exists() or folder.is_dir(), f"{folder} is a file, not a folder.")
    if (folder / HEAD).exists():
        for stale in [file for pattern in own for file in folder.glob(pattern)]:
            stale.unlink()
    elif taken := [file.name for pattern in own for file in folder.glob(pattern)]:
        raise RefusalError(f"{folder} is not a revision folder, and its {taken[0]} would be overwritten.")
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
