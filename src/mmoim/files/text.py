"""Reading files of text."""

import difflib
import json
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from mmoim.common import limits
from mmoim.common.validation import unknown

UNDECODED = "\ufffd"


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            data = b"" if size > limit else file.read(size or limit + 1)
            if max(size, len(data)) > limit:
                raise ValueError(f"{path} is larger than the limit of {limit // 2**20} MiB")
    except FileNotFoundError:
        beside = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
        nearest = difflib.get_close_matches(path.name, beside, n=1, cutoff=0.8)
        hint = f". Did you mean {nearest[0]!r}?" if nearest else ""
        raise ValueError(f"there is no file {path}{hint}") from None
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    return data


def decode(data: bytes, errors: str = "replace") -> tuple[str, str]:
    """The text and its encoding: UTF-8, 16 or 32.

    A legacy code page is not marked, and a guess at it can turn one word into another. So its
    letters beyond ASCII stay UNDECODED.
    """
    encoding = json.detect_encoding(data)
    return data.decode(encoding, errors), encoding


def text_of(path: Path, data: bytes, *, needs_every_letter: bool) -> str:
    """That of a file, with plain line ends."""
    text = decode(data)[0].lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ValueError(f"{path} is not a text file. Save it as CSV in UTF-8")
    if needs_every_letter and UNDECODED in text:
        line = text.count("\n", 0, text.index(UNDECODED)) + 1
        raise ValueError(
            f"{path}, line {line}: this encoding is not UTF-8. Save the file as UTF-8; for a "
            "table, Excel calls that CSV UTF-8"
        )
    return text


def read_toml(path: Path) -> dict[str, Any]:
    text = text_of(path, read_bytes(path, limits.SETTINGS_BYTES), needs_every_letter=True)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None


def checked_table(where: str, table: Any, keys: Collection[str]) -> dict[str, Any]:
    """A TOML table that has none but the given keys."""
    if not isinstance(table, Mapping):
        raise ValueError(f"{where} must be a table of key = value, got {table!r}")
    for key in table:
        if key not in keys:
            raise ValueError(f"{where}: {unknown('key', key, keys)}")
    return dict(table)
