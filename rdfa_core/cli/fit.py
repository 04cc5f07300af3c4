"""Analyse a file, and print s_j, r and the fits."""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from rdfa_core.analysis import diagnostics
from rdfa_core.analysis.advice.preparation import KEPT_BY_RECOMMEND
from rdfa_core.analysis.advice.recommendation import Recommendation, recommend
from rdfa_core.analysis.final import final_model
from rdfa_core.analysis.pipeline import Analysis, analyze
from rdfa_core.analysis.training import prepare_training
from rdfa_core.analysis.validation import Comparison, check_validation, compare
from rdfa_core.cli import flags
from rdfa_core.errors import RdfaError
from rdfa_core.export import sheets
from rdfa_core.export.recipe import Recipe
from rdfa_core.export.report import report
from rdfa_core.export.results import gather_validated, with_forecasts
from rdfa_core.preparing.choices import Preparation, hold_out
from rdfa_core.reading import ReadOptions, smart_building
from rdfa_core.settings import Settings
from rdfa_core.support.files import write_atomically


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="The data; several files are joined on time.")
    parser.add_argument("--demo", action="store_true", help="Use the smart-building data, downloaded if need be.")
    split = parser.add_mutually_exclusive_group()
    split.add_argument("--share", type=float, help="The final share of the rows that validates. Default: 0.2.")
    split.add_argument("--validation", nargs="+", action="extend", metavar="FILE", help="Validate on this data.")
    parser.add_argument(
        "--auto", action="store_true", help="Choose the transforms, the orders and r. Other flags override the choices."
    )
    parser.add_argument("--r", type=int, help="The number of factors of the model. Default: the suggested one.")
    parser.add_argument("--horizon", type=int, default=1, help="How many steps ahead to predict. Default: 1.")
    parser.add_argument("--full-arma", action="store_true", help="Also compare with a full ARMA model.")
    parser.add_argument("--orders", action="store_true", help="Also give the BIC for n and p from 0 to 3.")
    parser.add_argument("--json", action="store_true", help="Print JSON.")
    parser.add_argument("--save", metavar="MODEL.json", help="Save the model that was validated.")
    parser.add_argument(
        "--save-final", metavar="MODEL.json", help="Save the model refitted on all rows, to forecast with."
    )
    parser.add_argument("--report", metavar="FILE.html", help="Write the report.")
    parser.add_argument("--tables", metavar="FILE", help="Write all tables, as .xlsx or as a .zip of CSV files.")
    flags.add_options(parser, "analysis", Settings)
    flags.add_options(parser, 'preparing (a NAME of "*" is every channel)', Preparation)
    flags.add_options(parser, "reading", ReadOptions)
    flags.add_workers(parser)


def run(arguments: argparse.Namespace) -> None:
    if bool(arguments.files) == arguments.demo:
        raise RdfaError("Name a file to analyse, or pass --demo, but not both.")
    if arguments.tables and Path(arguments.tables).suffix not in (".xlsx", ".zip"):
        raise RdfaError("--tables takes a name that ends in .xlsx or .zip.")
    flags.protect(
        [*arguments.files, *(arguments.validation or [])],
        [arguments.save, arguments.save_final, arguments.report, arguments.tables],
    )
    preparation, settings = (
        Preparation(**flags.given(arguments, Preparation)),
        flags.given(arguments, Settings),
    )
    train, validation, split, notes = _load(arguments, preparation)
    check_validation(prepare_training(train, preparation), validation)  # before the long work
    r, reasons, best_r = arguments.r, list[str](), None
    with flags.workers(arguments):
        if arguments.auto:
            advice = recommend(train, preparation=preparation)
            preparation, settings, r = _overridden(advice, arguments)
            reasons, best_r = [*advice.reasons, *_overrides(arguments, advice)], advice.r
        analysis = analyze(train, preparation=preparation, **settings).solved()
        model = analysis.model(r)
        orders = diagnostics.order_grid(analysis, model.r) if arguments.orders else None
    comparison = compare(analysis, validation, r=model.r, horizon=arguments.horizon, full_arma=arguments.full_arma)
    print((_as_json if arguments.json else _as_text)(analysis, comparison, notes, orders, reasons))

    if arguments.save:
        model.save(arguments.save)
    if arguments.save_final or arguments.tables:
        final = final_model(model, analysis.prepared.source, validation)
    if arguments.save_final:
        if final.model is model:
            raise RdfaError(f"{arguments.save_final} was not written. {final.note}")
        final.model.save(arguments.save_final)
    if arguments.report or arguments.tables:
        results = gather_validated(analysis, model, comparison, validation)
    if arguments.report:
        reading, data = flags.given(arguments, ReadOptions), tuple(arguments.files) or None
        recipe = Recipe(data, reading, split, preparation, analysis.settings, model.r, arguments.horizon)
        title = ", ".join(Path(name).name for name in arguments.files) or "the smart building"
        write_atomically(arguments.report, report(results, recipe, title, notes, reasons=reasons, best_r=best_r))
    if arguments.tables:
        pack = sheets.to_xlsx if arguments.tables.endswith(".xlsx") else sheets.to_zip
        write_atomically(arguments.tables, pack(with_forecasts(results, final).tables))


def _overridden(advice: Recommendation, arguments: argparse.Namespace) -> tuple[Preparation, dict[str, Any], int]:
    """The recommendation with the flags laid over it, less what was chosen to go with a choice that they replace."""
    preparation, settings = advice.preparation, dict(advice.settings)
    if arguments.cycles is not None:
        preparation = replace(preparation, without_cycles=())
    if arguments.r not in (None, advice.r):
        del settings["shrinkage"]
    preparation = replace(preparation, **flags.given(arguments, Preparation))
    return preparation, settings | flags.given(arguments, Settings), advice.r if arguments.r is None else arguments.r


def _overrides(arguments: argparse.Namespace, advice: Recommendation) -> list[str]:
    """A line on the flags that replace a recommended choice, whose reason then no longer describes the model."""
    transforms = flags.given(arguments, Preparation).keys() - KEPT_BY_RECOMMEND
    names = [name for name in ("r", *advice.settings, *sorted(transforms)) if getattr(arguments, name) is not None]
    return [f"Overridden by flags: {', '.join(names)}."] if names else []


def _load(
    arguments: argparse.Namespace, preparation: Preparation
) -> tuple[pd.DataFrame, pd.DataFrame, float | tuple[str, ...] | None, list[str]]:
    """The training and validation data, how they were split, and the notes on reading them."""
    if arguments.demo:
        (data, second), notes = smart_building.load_smart_building(download=True), [smart_building.CREDIT]
    else:
        table = flags.read(arguments.files, arguments)
        data, second, notes = table.frame, None, table.notes
    if arguments.validation:
        table = flags.read(arguments.validation, arguments)
        return (
            data,
            table.frame,
            tuple(arguments.validation),
            notes + [f"Validation data: {note}" for note in table.notes],
        )
    if second is not None and arguments.share is None:
        return data, second, None, notes
    share = 0.2 if arguments.share is None else arguments.share
    return *hold_out(data, share, preparation=preparation), share, notes


def _as_text(
    analysis: Analysis, comparison: Comparison, notes: list[str], orders: pd.DataFrame | None, reasons: list[str]
) -> str:
    table = comparison.fits.round(1).astype(object)
    totals = pd.DataFrame(
        {"(mean)": comparison.fits.mean().round(1), "(parameters)": comparison.parameters.astype(object)}
    )
    lines = [
        analysis.headline,
        f"r = {analysis.r}, by the {analysis.suggestion.rule}",
        f"shares = {' '.join(f'{share:.1%}' for share in analysis.shares)}",
        *(f"link: {', '.join(names)}" for names in analysis.links),
        f"s_j = {' '.join(f'{value:.3f}' for value in analysis.singular_values[:15])}",
        f"delta = {analysis.delta:.4g}, delta_max = {analysis.delta_max:.4g}",
        "",
        comparison.headline,
        comparison.against_best_rival,
        pd.concat([table, totals.T]).to_string(),
    ]
    if orders is not None:
        lines += ["", "BIC above the best:", orders.round().to_string()]
    if reasons:
        lines += ["", "Chosen from the training rows:", *(f"- {reason}" for reason in reasons)]
    remarks = [*notes, *analysis.warnings, *comparison.notes]
    if remarks:
        lines += ["", "Notes:", *(f"- {remark}" for remark in remarks)]
    return "\n".join(lines)


def _as_json(
    analysis: Analysis, comparison: Comparison, notes: list[str], orders: pd.DataFrame | None, reasons: list[str]
) -> str:
    result = analysis.decomposition
    document: dict[str, Any] = {
        "r": analysis.r,
        "suggestion": asdict(analysis.suggestion),
        "shares": analysis.shares.tolist(),
        "links": analysis.links,
        "singular_values": analysis.singular_values.tolist(),
        "delta": analysis.delta,
        "delta_max": analysis.delta_max,
        "gap": result.gap if result else None,
        "settings": asdict(analysis.settings),
        "preparation": asdict(analysis.preparation),
        "reasons": reasons,
        "model_r": comparison.r,
        "horizon": comparison.horizon,
        "fits": comparison.fits.to_dict(),
        "mean_fits": comparison.fits.mean().to_dict(),
        "relative_errors": comparison.relative_errors.to_dict(),
        "margins": comparison.margins.to_dict(),
        "parameters": comparison.parameters.to_dict(),
        "orders": None if orders is None else orders.to_numpy().tolist(),
        "notes": notes,
        "warnings": [*analysis.warnings, *comparison.notes],
    }
    # JSON has no NaN and no infinity.
    return json.dumps(json.loads(json.dumps(document), parse_constant=lambda _: None), indent=2)
