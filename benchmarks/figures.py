"""Measure the manual's figures and write them into their pages: `make figures`."""

import argparse
import time

import ablation
import accuracy
import against_peers
import ordinary
import paper
import picture
import records
import situations
import speed
from pages import write_figures
from stored import OPTIONS, ROOT
from users import answers, busy, claims, costly, descents, noise, optima, orders, pictures, tracing

MODULES = (records, accuracy, situations, ordinary, against_peers, ablation, picture, paper, speed)
MODULES += (answers, busy, claims, costly, descents, noise, optima, orders, pictures, tracing)
# A part returns {name of a slot in the manual: its Markdown}.
PARTS = {part.__name__: part for module in MODULES for part in module.PARTS}


def main():
    listing = "\n".join(f"  {name}: {part.__doc__}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"parts:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default, all")
    parser.add_argument("--fresh", action="store_true", help="reuse no stored run")
    parser.add_argument("--seeds", type=int, help="at most so many; prints, and writes no page")
    parser.add_argument("--first-seed", type=int, default=1, help="with --seeds")
    arguments = parser.parse_args()
    if wrong := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {wrong.pop()!r}; choose from {', '.join(PARTS)}")
    OPTIONS.is_fresh, OPTIONS.most_seeds = arguments.fresh, arguments.seeds
    OPTIONS.first_seed = arguments.first_seed if arguments.seeds else 1
    for name in arguments.parts or PARTS:
        start = time.monotonic()
        figures = PARTS[name]()
        print(f"\n## {name} ({time.monotonic() - start:.0f} s)")
        for slot, text in figures.items():
            print(f"\n{slot}:\n{text}", flush=True)
        if arguments.seeds is None:
            write_figures(ROOT, figures)


if __name__ == "__main__":
    main()
