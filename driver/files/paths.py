"""Resolves paths as people write them: with patterns, `~`, backslashes or the wrong case."""

import os
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from itmoc.support.diagnostics import Diagnostic, failure
from itmoc.support.spelling import closest
from itmoc.support.wording import quote

Stamp: TypeAlias = tuple[int, int, int, int] | None
"""A file's device, inode, size and mtime, or None if it is missing. Any save changes it."""


def stamp(path: str) -> Stamp:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def reason(error: OSError) -> str:
    """Words an `OSError` for a message. Windows reports opening a folder as a permission error."""
    if isinstance(error, PermissionError | IsADirectoryError) and os.path.isdir(
        error.filename or ""
    ):
        return "it is a folder"
    text = error.strerror or str(error)
    return text[:1].lower() + text[1:]


def is_windows_device(name: str) -> bool:
    """Tells whether Windows takes a file name for a device, which it does with any extension."""
    return bool(re.fullmatch(r"(?is)(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\..*)?", name))


def with_home(path: str) -> str:
    """Expands a `~` that stands for the home folder, since Windows' shells do not."""
    return os.path.expanduser(path) if re.match(r"~($|[/\\])", path) else path


def on_disk(text: str) -> str:
    """Converts text to a file name, assuming that names on disk are UTF-8 whatever the locale."""
    try:
        return os.fsdecode(text.encode("utf-8", "surrogateescape"))
    except UnicodeError:
        return text.encode("utf-8", "replace").decode()


def _composed(name: str) -> str:
    from unicodedata import normalize

    return normalize("NFC", os.fsencode(name).decode("utf-8", "replace"))


def names_in(folder: str) -> list[str]:
    try:
        return sorted(os.listdir(folder or "."))
    except (OSError, ValueError):
        return []


def _alike(path: str) -> Iterator[str]:
    """Finds the existing paths that differ from this one only in case or Unicode normal form."""
    missing = []
    while not stamp(path) and os.path.basename(path):
        path, name = os.path.split(path)
        missing.append(_composed(name).casefold())
    fits = [path]
    for name in reversed(missing):
        fits = [
            os.path.join(fit, e)
            for fit in fits
            for e in names_in(fit)
            if _composed(e).casefold() == name
        ]
    return iter(fits)


def similar(path: str) -> str | None:
    folder, name = os.path.split(path)
    meant = closest(name, names_in(folder), 0.8)
    return f"did you mean {quote(meant, 200)}?" if meant and meant != name else None


def identities(path: str) -> set[Hashable]:
    """Returns a file's real path and any inode. Two paths that share either are the same file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return set()
    real = os.path.normcase(os.path.realpath(path))
    return {real, (status.st_dev, status.st_ino)} if status.st_ino else {real}


def expanded(arguments: Iterable[str]) -> list[str]:
    """Expands each argument that is a glob pattern and not a file, as Windows' shells do not."""
    paths: list[str] = []
    for argument in map(with_home, arguments):
        matches = [] if argument == "-" or stamp(argument) else _matches(argument)
        known = set(paths)
        paths += [match for match in matches if match not in known] if matches else [argument]
    return paths


def _matches(pattern: str) -> list[str]:
    """Lists the files that match a pattern. Brackets are first tried as literal characters."""
    from glob import glob

    found = glob(pattern.replace("[", "[[]"), recursive=True) or glob(pattern, recursive=True)
    return sorted(filter(os.path.isfile, found))


class Located(NamedTuple):
    path: str
    warnings: tuple[Diagnostic, ...] = ()


def places_for(written: str, folders: Iterable[str]) -> list[str]:
    """Lists the absolute paths that a path in a score may mean. "" is the working folder."""
    relative = os.path.expanduser(on_disk(written).replace("\\", "/"))
    return list(dict.fromkeys(os.path.abspath(os.path.join(each, relative)) for each in folders))


def locate_loosely(written: str, places: Sequence[str], code: str) -> Located:
    """Finds a missing file under another letter case or Unicode normal form, or else fails."""
    for place in places:
        fits = list(_alike(place))
        if same := [fit for fit in fits if _composed(fit) == _composed(place)]:
            return Located(same[0])
        if len(fits) == 1:
            message = f"{quote(written, 200)} is in the wrong letter case"
            hint = f"the file is {quote(fits[0], 400)}"
            return Located(fits[0], (Diagnostic("warning", "sample-case", message, hint),))
        if fits:
            message = f"{quote(written, 200)} fits several files that differ in letter case"
            raise failure(code, message, ", ".join(quote(fit, 400) for fit in fits))
    tried = ", ".join(quote(place, 400) for place in places)
    meant = next(filter(None, map(similar, places)), None)
    raise failure(code, f"cannot find {quote(written, 200)}; tried {tried}", meant)


def portable_name(name: str, taken: set[str]) -> str:
    """Turns a name in a score into a file name that any system allows, and adds it to `taken`."""
    safe = re.sub(r"[\x00-\x9f\ud800-\udfff](?<![-\w])", "_", name)[:60] or "_"
    while safe.casefold() in taken or is_windows_device(safe):
        safe += "_"
    taken.add(safe.casefold())
    return safe
