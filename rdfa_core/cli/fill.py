"""Write a file back with its gaps filled, and say how well hidden values were filled."""

import argparse
import sys
from pathlib import Path

from rdfa_core.cli import flags, outputs
from rdfa_core.export.rewriting import filled_file
from rdfa_core.facade.factor_model import load_model
from rdfa_core.filling.table import FillReport, fill_report
from rdfa_core.reading import ReadOptions
from rdfa_core.reading.containers import sources
from rdfa_core.support.files import write_atomically


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="The data; several files are joined on time.")
    parser.add_argument("--model", metavar="MODEL", help="A saved model. By default one is chosen for this data.")
    parser.add_argument("--output", metavar="FILE", help="Write here, not to standard output: text, or .xlsx.")
    parser.add_argument(
        "--mask", metavar="FILE", help="Also write a table with 1 in each filled cell, and 0 elsewhere."
    )
    parser.add_argument("--intervals", metavar="FILE", help="Also write a row for each filled cell, with its interval.")
    parser.add_argument("--check", metavar="FILE", help="Also write the errors by channel.")
    parser.add_argument("--level", type=float, default=0.9, help="What share the intervals should hold. Default: 0.9.")
    flags.add_options(parser, "reading", ReadOptions)


def run(arguments: argparse.Namespace) -> None:
    names = [arguments.output, arguments.mask, arguments.intervals, arguments.check]
    flags.protect([*arguments.files, *filter(None, [arguments.model])], names)
    outputs.check_names(names)
    model = load_model(arguments.model) if arguments.model else None
    table = flags.read(arguments.files, arguments)
    report = fill_report(table, model=model, level=arguments.level)

    # A pipe cannot be read twice.
    is_one_file = len(arguments.files) == 1 and Path(arguments.files[0]).expanduser().is_file()
    file = sources.load(arguments.files[0], "data") if is_one_file else None
    result = filled_file(file, table, report, workbook=outputs.is_workbook(arguments.output or ""))
    if arguments.output:
        write_atomically(arguments.output, result.content)
    else:
        sys.stdout.buffer.write(result.content)
        sys.stdout.buffer.flush()
    beside = {"mask": report.mask.astype(int), "intervals": report.cells, "check": report.check}
    for label, frame in beside.items():
        if path := getattr(arguments, label):
            outputs.write_table(path, label, frame)
    written = f"Wrote {arguments.output or 'the filled data'}. {result.note}"
    print(report.headline, *_errors(report), *table.notes, *report.notes, written, sep="\n", file=sys.stderr)


def _errors(report: FillReport) -> list[str]:
    gappy = report.check[report.check["missing"] > 0].rename_axis(None)
    return [gappy.to_string(float_format="{:.3g}".format, na_rep="-")] if len(gappy) else []
