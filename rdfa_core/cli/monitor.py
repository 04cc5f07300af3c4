"""Watch a file with a saved model, and report its alarms as JSON. The exit status is 3 if there is one."""

import argparse
import json
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.cli import flags, outputs
from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import load_model
from rdfa_core.monitoring import summary
from rdfa_core.monitoring.watch import Watch
from rdfa_core.preparing.clock import Clock
from rdfa_core.reading import ReadOptions
from rdfa_core.support.arrays import BoolArray
from rdfa_core.support.text import quote

ALARM_STATUS = 3  # 1 is a crash, and 2 an error that the user can mend


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="A saved model.")
    parser.add_argument("files", nargs="+", metavar="FILE", help="The data; several files are joined on time.")
    parser.add_argument(
        "--normal",
        nargs="+",
        metavar="FILE",
        help="Data from normal running, to set the limit on. Default: held-back training rows.",
    )
    parser.add_argument(
        "--false-alarms",
        type=float,
        default=0.01,
        metavar="SHARE",
        help="The share of normal rows that raise an alarm. Default: 0.01.",
    )
    parser.add_argument(
        "--last",
        metavar="SPAN",
        help="Report only on the end of the data: a number of steps, or a length of time such as 2h. "
        "Earlier rows still serve as the past.",
    )
    parser.add_argument(
        "--scores", metavar="FILE", help="Also write each row's score and contributions: CSV, or .xlsx."
    )
    flags.add_options(parser, "reading", ReadOptions)


def run(arguments: argparse.Namespace) -> int:
    flags.protect([arguments.model, *arguments.files, *(arguments.normal or [])], [arguments.scores])
    outputs.check_names([arguments.scores])
    model, table = load_model(arguments.model), flags.read(arguments.files, arguments)
    reference = flags.read(arguments.normal, arguments) if arguments.normal else None
    watch = model.monitor(table, reference, arguments.false_alarms)
    asked = _asked(watch, model.transform.clock, arguments.last)
    notes = [*watch.notes, *table.notes]
    if reference is not None:
        notes += [f"In the reference: {note}" for note in reference.notes]
    warnings = watch.warnings
    report = _report(watch, asked) | {"basis": watch.basis, "warnings": warnings, "notes": notes}
    if arguments.scores:
        outputs.write_table(arguments.scores, "Scores", summary.row_table(watch)[asked])
    print(json.dumps(report, indent=1, ensure_ascii=False, allow_nan=False, default=_plain))
    return ALARM_STATUS if report["alarm"] else 0


def _asked(watch: Watch, clock: Clock, span: str | None) -> BoolArray:
    """The rows to report on."""
    if span is None:
        return np.ones(len(watch.score), dtype=bool)
    if (steps := clock.steps_in(span)) == 0:
        raise RdfaError("--last must be more than 0.")
    asked = watch.ticks.max() - watch.ticks < round(steps, 6)
    if watch.score[asked].isna().all():  # silence must not pass for a sound plant
        raise RdfaError(f"No row in the last {quote(span)} can be scored: they are empty, or lie at closed times.")
    return asked


def _report(watch: Watch, asked: BoolArray) -> dict[str, Any]:
    """An episode that reaches into the rows asked for is given whole."""
    score, alarm = watch.score[asked].dropna().sort_index(), watch.alarm[asked]
    episodes = watch.episodes[watch.episodes["to"] >= alarm.index[alarm].min()] if alarm.any() else watch.episodes[:0]
    limit = watch.limit.iloc[0]
    return {
        "alarm": alarm.any(),
        "from": score.index[0],
        "to": score.index[-1],
        "rows": len(score),
        "alarms": alarm.sum(),
        "false_alarms": watch.false_alarms,
        "limit": limit,
        "latest": {"score": score.iloc[-1], "alarm": score.iloc[-1] > limit},
        "episodes": episodes.to_dict("records"),
    }


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, pd.Timestamp) else value.item()
