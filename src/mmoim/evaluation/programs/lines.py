"""Lines of printed numbers. A block of them is read to its end, or refused."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator

from mmoim.evaluation.programs.numerals import (
    MISSING,
    Unreadable,
    is_number,
    is_numeric,
    refuse_a_common_factor,
)

WARNING = re.compile(r"warn(ing)?\b", re.IGNORECASE)
_RULE_OR_UNITS = re.compile(r"[-=_+|:~\s]*|([\s,;|]*[(\[][^\d\s][^][()]*[])])+[\s|]*")
_POSITION = re.compile(r"\s*(?:\[(\d+)\](?=\s+\S)|Columns? (\d+)(?: \w+ \d+)?:?\s*$)")  # R, MATLAB


def is_data(line: str) -> bool:
    """It starts with a number, or has no words. Fortran prints asterisks for a number too wide."""
    first = re.split(r"[\s,;|\]]", line.lstrip(" \t|["), maxsplit=1)[0]
    if is_numeric(first.strip("*")) or _POSITION.match(line):
        return True
    return not re.search(r"[=:]|[^\W\d]{2}", line) and bool(re.search(r"\d|\*\*|\.\.", line))


def is_filler(line: str) -> bool:
    """What may stand between the rows of a table."""
    return bool(_RULE_OR_UNITS.fullmatch(line) or WARNING.search(line)) and not is_data(line)


def block(lines: Iterable[str], is_row: Callable[[str], bool] = is_data) -> Iterator[str]:
    """The rows among some lines. After other text, a row may as well belong to that."""
    interruption = ""
    for line in lines:
        if is_filler(line):
            continue
        if line.startswith(("dtype:", "Name:", "Length:")):
            raise Unreadable("a pandas Series is printed with its index. Print its tolist()")
        if not is_row(line):
            interruption = interruption or line.strip()
        elif interruption:
            raise Unreadable(
                f"it is unclear whether the numbers after {interruption!r:.60} belong to those "
                "before it. Print them together, or as JSON"
            )
        else:
            refuse_a_common_factor(line)
            yield line


def numbers_of(line: str, *, has_commas: bool = False) -> list[str]:
    """Commas are decimal marks where blanks or semicolons can part the numbers."""
    refuse_a_common_factor(line)
    text = re.sub(rf"(?i)(?<![\w<])({MISSING})(?!\w)", "nan", line)
    text = re.sub(r"^\s*\[1\](?=\s+\S)|[][]", " ", text).strip(" \t,;|")
    marks = [r"[ \t;|]+", r"[ \t]*[,;][ \t]*"]
    for mark in marks[::-1] if has_commas or "[" in line else marks:
        cells = re.split(mark, text) if text else []
        if all(is_number(cell) and not cell.endswith(",") for cell in cells):
            return cells
    raise Unreadable(f"{line.strip()!r:.60} is not a line of plain numbers")


def vector_of(lines: Iterator[str]) -> list[str]:
    """The numbers of a block, which may be wrapped and stand in brackets."""
    numbers: list[str] = []
    firsts, depth, is_bracketed, further = [], 0, False, None
    for line in lines:
        if position := _POSITION.match(line):
            if int(position[1] or position[2]) != len(numbers) + 1:
                raise Unreadable(f"{line.strip()!r:.60} does not follow on {len(numbers)} numbers")
            line = line[position.end() :]
        if "[" in line and numbers and not is_bracketed:
            raise Unreadable(f"the list {line.strip()!r:.60} follows other numbers")
        depth += line.count("[") - line.count("]")
        is_bracketed |= "[" in line
        if not is_bracketed and re.fullmatch(r"\s*[-+]?\d+,\d+\s*", line):
            raise Unreadable(f"{line.strip()} is ambiguous: it may be one number or two")
        numbers += (row := numbers_of(line, has_commas=is_bracketed))
        firsts.append(row[0] if len(row) > 1 and not is_bracketed else "")
        if is_bracketed and not depth:
            with contextlib.suppress(Unreadable):  # what comes after other text is not the list's
                further = next(lines, None)
            break
    if depth or further:
        raise Unreadable("the brackets of a list do not enclose all its numbers")
    if len(firsts) > 1 and firsts in ([str(i + k) for i in range(len(firsts))] for k in (0, 1)):
        raise Unreadable("the first column may count the rows. Leave it out, or print JSON")
    return numbers
