"""Writing measured figures into the manual, between <!-- figure NAME --> and <!-- end -->."""

import re

_SLOT = re.compile(r"(<!-- figure (\S+) -->).*?(<!-- end -->)", re.DOTALL)


def pages(root):
    return [root / "README.md", *sorted((root / "docs").glob("*.md"))]


def write_figures(root, figures):
    """Fill every slot that `figures` names. A table gets lines of its own."""
    unplaced = set(figures)

    def filled(slot):
        if (text := figures.get(slot[2])) is None:
            return slot[0]
        unplaced.discard(slot[2])
        return slot[1] + (f"\n\n{text}\n\n" if "\n" in text else text) + slot[3]

    for page in pages(root):
        page.write_text(_SLOT.sub(filled, page.read_text(encoding="utf-8")), encoding="utf-8")
    if unplaced:
        raise ValueError(f"no page has a slot for {', '.join(sorted(unplaced))}")


def table(header, rows):
    def line(row):
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        return f"| {' | '.join(cells)} |"

    return "\n".join(map(line, (header, ["---"] * len(header), *rows)))
