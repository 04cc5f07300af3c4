"""Estimate the current period of a channel with a saved model, and say what moved it."""

import argparse
import json
import sys
from typing import Any

import pandas as pd

from rdfa_core.analysis.final import trained_on
from rdfa_core.cli import flags, outputs
from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import load_model
from rdfa_core.mixed_frequency.current import Nowcast
from rdfa_core.mixed_frequency.news import News
from rdfa_core.reading import ReadOptions
from rdfa_core.support.text import listing

# The printed tables fit a terminal. The files and the JSON hold all rows of the news.
_PERIODS_SHOWN, _NEWS_SHOWN = 6, 15


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="A saved model.")
    parser.add_argument("files", nargs="+", metavar="FILE", help="The data so far; several files are joined on time.")
    parser.add_argument(
        "--channel", metavar="NAME", help="Default: the first slow channel, or else the one furthest behind."
    )
    parser.add_argument("--when", metavar="TIME", help="A time or row in the period. Default: the current period.")
    parser.add_argument("--level", type=float, default=0.9, help="The probability of the interval. Default: 0.9.")
    parser.add_argument(
        "--before", nargs="+", action="extend", metavar="FILE", help="An earlier version of the data, for the news."
    )
    parser.add_argument("--json", action="store_true", help="Print JSON.")
    parser.add_argument("--output", metavar="FILE", help="Write every period's value or estimate: CSV, or .xlsx.")
    parser.add_argument("--news", metavar="FILE", help="Write the news: CSV, or .xlsx. It needs --before.")
    flags.add_options(parser, "reading", ReadOptions)


def run(arguments: argparse.Namespace) -> None:
    if arguments.news and not arguments.before:
        raise RdfaError("--news needs --before, an earlier version of the data to compare with.")
    flags.protect([arguments.model, *arguments.files, *(arguments.before or [])], [arguments.output, arguments.news])
    outputs.check_names([arguments.output, arguments.news])
    model, table = load_model(arguments.model), flags.read(arguments.files, arguments)
    now = model.nowcast(table, arguments.channel, arguments.when, level=arguments.level)
    notes, news = [*table.notes, *now.notes, trained_on(model)], None
    if others := [name for name in table.frame.columns if name not in (*model.outputs, *model.slow_channels)]:
        notes.append(f"Not in the model: {listing(others)}.")
    if arguments.before:
        earlier = flags.read(arguments.before, arguments)
        news = model.news(earlier, table, now.channel, now.when)
        notes += [f"Earlier version: {note}" for note in earlier.notes if note not in table.notes]
    if arguments.output:
        outputs.write_table(arguments.output, "Nowcast", now.table)
    if news and arguments.news:
        outputs.write_table(arguments.news, "News", news.table.set_index("channel"))
    if arguments.json:
        print(_as_json(now, news, notes))
    else:
        print(_as_text(now, news))
        print(*notes, sep="\n", file=sys.stderr)


def _as_text(now: Nowcast, news: News | None) -> str:
    periods = now.table.loc[: now.when].tail(_PERIODS_SHOWN)
    lines = [now.headline, "", _printed(periods)]
    if news:
        lines += ["", news.headline]
    if news and len(news.table):
        lines += ["", _printed(news.table.head(_NEWS_SHOWN))]
    if news and len(rest := news.table["impact"].iloc[_NEWS_SHOWN:]):
        lines.append(f"The other {len(rest):,} have an impact of {rest.sum():.6g} in all.")
    return "\n".join(lines)


def _printed(table: pd.DataFrame) -> str:
    return str(table.to_string(index=False, na_rep="", float_format="{:.6g}".format))


def _as_json(now: Nowcast, news: News | None, notes: list[str]) -> str:
    names = ("channel", "period", "when", "estimate", "lower", "upper", "level")
    document: dict[str, Any] = {name: getattr(now, name) for name in names} | {"news": None, "notes": notes}
    if news:
        document["news"] = {"before": news.before, "after": news.after, "values": news.table.to_dict("records")}
    return json.dumps(
        document, indent=2, default=lambda label: label.isoformat() if isinstance(label, pd.Timestamp) else int(label)
    )
