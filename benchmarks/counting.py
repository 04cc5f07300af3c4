"""The count of factors away from RDFA's own model: ``python -m benchmarks.counting [designs] [halves] [known]``.

The last two read public files from ``$RDFA_DATA_DIR``.
"""

import sys
from collections.abc import Iterator
from functools import partial

import joblib
import numpy as np
import pandas as pd

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, print_table
from benchmarks.designs import DESIGNS, Design
from benchmarks.forecast import panels, plant
from rdfa_core.analysis import diagnostics
from rdfa_core.selection import criteria
from rdfa_core.selection.suggestion import Suggestion
from rdfa_core.support.parallel import run_tasks

DRAWS = 20
KNOWN = {"daily-treasury-rates": "Treasury yields", "fred_md": "FRED-MD", "smart_building": "The building"}


def one_draw(design: Design, seed: int) -> list[bool]:
    frame = design.frame(seed)
    analysis = rdfa.analyze(frame)
    right, clear = analysis.r == design.r, analysis.suggestion.verdict == "clear"
    filtered, ddr, _ = diagnostics.classical_opinions(analysis).values()
    series = ((frame - frame.mean()) / frame.std(ddof=0)).to_numpy()
    published = criteria.hallin_liska(criteria.CriterionInput(series, series, 8, 2))
    return [right, clear, clear and not right, *(answer == design.r for answer in (ddr, published, filtered))]


def design_rows() -> Iterator[list[object]]:
    counts = []
    for design in DESIGNS:
        counts.append(np.sum(run_tasks(partial(one_draw, design), range(FIRST_SEED, FIRST_SEED + DRAWS), ""), axis=0))
        yield [design.name, design.r, *counts[-1]]
    yield [f"**All {DRAWS * len(DESIGNS)}**", "", *(f"**{count}**" for count in sum(counts))]


def described(found: Suggestion) -> str:
    return f"{found.r}, {found.verdict}" if found.low == found.high else f"{found.r} ({found.low} to {found.high})"


def in_halves(name: str) -> list[Suggestion]:
    frame = pd.concat(panels()[name]())
    middle = len(frame) // 2
    return [rdfa.analyze(rows).suggestion for rows in (frame, frame.iloc[:middle], frame.iloc[middle:])]


def halves() -> None:
    found = dict(zip(panels(), run_tasks(in_halves, list(panels()), ""), strict=True))
    rows = ([name, *map(described, answers)] for name, answers in found.items())
    print_table("r and its range", ["Panel", "All rows", "First half", "Second half"], rows)
    pairs = [answers[1:] for answers in found.values()]
    overlap = sum(max(a.low, b.low) <= min(a.high, b.high) for a, b in pairs)
    confirmed = [a.r == b.r for pair in pairs for a, b in (pair, pair[::-1]) if a.verdict == "clear"]
    widths = np.array([[each.high - each.low for each in answers] for answers in found.values()])
    print(f"\nThe ranges of the halves overlap in {overlap} of {len(pairs)}.")
    print(f"Median of high - low: {np.median(widths[:, 0]):g} on all rows, {np.median(widths[:, 1:]):g} on the halves.")
    print(f"Of {len(confirmed)} halves that are clear, the other half gives the same r in {sum(confirmed)}.")
    print(
        "The plant's two normal runs:", *(described(rdfa.analyze(plant(run)).suggestion) for run in ("d00", "d00_te"))
    )


def known_row(name: str) -> list[object]:
    train = panels()[name]()[0]
    preparation = rdfa.recommend(train).preparation
    analysis = rdfa.analyze(train, preparation=preparation)
    paper = diagnostics.ball_rules(rdfa.analyze(train, preparation=preparation, method="paper", draws=20))
    shares = ", ".join(f"{share:.0%}" for share in analysis.shares[: analysis.suggestion.high + 1])
    ours = described(analysis.suggestion), shares, len(analysis.links)
    return [KNOWN[name], *ours, *diagnostics.classical_opinions(analysis).values(), paper[diagnostics.KNEE] or "none"]


def main() -> None:
    parts = sys.argv[1:] or ["designs", "halves", "known"]
    with joblib.parallel_config(n_jobs=-1):
        if "designs" in parts:
            header = [
                "Design: m, N",
                "r",
                "Right",
                "Clear",
                "Clear and wrong",
                "DDR",
                "Hallin-Liška",
                "The same, filtered",
            ]
            print_table(f"Of {DRAWS} draws", header, design_rows())
        if "halves" in parts:
            halves()
        if "known" in parts:
            header = ["Panel", "RDFA", "Shares", "Links", *(each.short for each in criteria.CRITERIA), "Paper"]
            print_table("Three well-known panels", header, run_tasks(known_row, list(KNOWN), ""))


if __name__ == "__main__":
    main()
