"""Apply a saved model to a file, and write the predictions as a table."""

import argparse
import sys

from rdfa_core.analysis.final import trained_on
from rdfa_core.cli import flags, outputs
from rdfa_core.export import sheets
from rdfa_core.export.results import interval_table
from rdfa_core.facade.factor_model import load_model
from rdfa_core.models.scores import fit_percent
from rdfa_core.reading import ReadOptions
from rdfa_core.support.text import count, listing


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="A saved model.")
    parser.add_argument("files", nargs="+", metavar="FILE", help="The data; several files are joined on time.")
    task = parser.add_mutually_exclusive_group()
    task.add_argument("--horizon", type=int, default=1, help="How many steps ahead to predict each row. Default: 1.")
    task.add_argument("--forecast", type=int, metavar="STEPS", help="Forecast past the end of the data instead.")
    parser.add_argument("--level", type=float, help="Add the bounds of an interval, such as 0.9.")
    parser.add_argument("--output", metavar="FILE", help="Write here, not to standard output: CSV, or .xlsx.")
    flags.add_options(parser, "reading", ReadOptions)


def run(arguments: argparse.Namespace) -> None:
    flags.protect([arguments.model, *arguments.files], [arguments.output])
    outputs.check_names([arguments.output])
    model, table = load_model(arguments.model), flags.read(arguments.files, arguments)
    level = 0.9 if arguments.level is None else arguments.level
    notes = [*table.notes, *model.notes(table)]
    if others := [name for name in table.frame.columns if name not in (*model.outputs, *model.slow_channels)]:
        notes.append(f"Not in the model: {listing(others)}.")
    if arguments.forecast is not None:
        interval = model.forecast(table, arguments.forecast, level=level)
        notes.append(f"{trained_on(model)} rdfa fit --save-final saves one that is fitted to all rows.")
    else:
        interval = model.predict_interval(table.frame.drop(columns=others), arguments.horizon, level=level)
        fit = fit_percent(table, interval.estimate).mean()
        notes.append(f"Mean fit {count(arguments.horizon, 'step')} ahead: {fit:.1f}%.")
    predicted = interval.estimate if arguments.level is None else interval_table(interval, "predicted")
    if arguments.output:
        outputs.write_table(arguments.output, "Predictions", predicted)
    else:
        sys.stdout.write(sheets.to_csv(predicted).decode("utf-8-sig").replace("\r\n", "\n"))
    print(*notes, sep="\n", file=sys.stderr)
