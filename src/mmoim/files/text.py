"""Reading a text file in whichever encoding it was saved."""

import codecs
import difflib
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from mmoim.common import limits
from mmoim.common.validation import unknown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850", "cp437", "cp866", "iso8859_15"),
)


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


def decode(path: Path, data: bytes, expected: Collection[str] | None) -> str:
    """The text of a file, with plain line ends.

    A legacy code page is not marked in the file. It is found from the words that are `expected`;
    without such words to check against, the file is refused.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if expected is None or encoding != "utf-8":
            line = data[: error.start].count(b"\n") + 1
            raise ValueError(
                f"{path}, line {line}: this is not UTF-8. Save the file as UTF-8"
            ) from None
        text = in_a_code_page(data, expected)
    if "\0" in text:
        raise ValueError(f"{path} is not a text file. Save it as CSV")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def in_a_code_page(data: bytes, expected: Collection[str]) -> str:
    """The reading that has most of the expected words; by default, that of Windows-1252."""
    words = [word.casefold() for word in expected if not word.isascii()]
    readings = (data.decode(page, errors="replace") for page in CODE_PAGES[: None if words else 1])
    return max(readings, key=lambda reading: sum(word in reading.casefold() for word in words))


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path, read_bytes(path, limits.SETTINGS_BYTES), None))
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
