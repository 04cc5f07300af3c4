"""Between the controls' entries in ``store()`` and the lasting terms of pins, projects and links."""

from dataclasses import asdict, replace
from typing import Any

import rdfa_core as rdfa
from pages.common.controls import automatic, forecaster, presets
from pages.common.controls.widgets import store
from pages.common.loading import uploads
from pages.common.loading.sources import Source
from pages.common.session import state
from rdfa_core.export.recipe import Sample
from rdfa_core.project.contents import Setup
from rdfa_core.project.view import View
from rdfa_core.reading import smart_building
from rdfa_core.support.options import checked

# By field of a view, the name of its control: first those that all data shares, then those of one source.
_SHARED = {
    "horizon": "horizon",
    "channel": "channel",
    "first_channel": "first channel",
    "level": "level",
    "rows": "rows",
    "steps": "steps",
    "refit": "refit",
    "full_arma": "full arma",
    "log_scale": "log knee",
    "varimax": "varimax",
    "factor": "factor",
    "response_steps": "response steps",
    "false_alarms": "false alarms",
    "watched_rows": "watched rows",
    "departure": "threshold",
    "runs": "runs",
    "one_model": "one model",
}
_OF_THE_SOURCE = {
    "data_channels": "shown",
    "forecast_channels": "forecast channels",
    "nowcast_channel": "nowcast",
    "search": "channel search",
    "tuned": "tuned",
}
# What the Simulate page allows, which keeps one sample within memory.
SAMPLE_LIMITS: dict[str, tuple[Any, Any]] = {
    "m": (2, 300),
    "r": (0, 20),
    "n": (0, state.HIGHEST_N),
    "p": (0, state.HIGHEST_N),
    "samples": (50, 200_000),
    "ratio": (0.05, 100.0),
    "spread": (0.0, 2.0),
    "seed": (0, 1_000_000),
}
_SLIDER_DECIMALS = 9  # past these, a slider's value holds only the error of floating point


def current() -> Setup:
    source, second = state.source(), state.validation_choice()
    return Setup(
        data=source.origin,
        reading=source.reading,
        preparation=state.preparation(),
        settings=state.settings(),
        r=state.chosen_r() if source.scoped("r") in store() else None,
        validation=second,
        advice=forecaster.record(),
    )


def in_use() -> Setup:
    """With the r that the model has. Call it once the data is analysed."""
    return replace(current(), r=state.chosen_r())


def apply(setup: Setup) -> None:
    """Set every control to this setup, and choose nothing in its place."""
    uploads.use(source := source_of(setup))
    second, scoped = setup.validation, source.scoped
    presets.write(
        presets.of(setup.settings, setup.preparation, setup.r)
        | {
            scoped("validate on"): state.SHARE if isinstance(second, float) else state.SECOND_FILE,
            scoped("share"): round(100 * second) if isinstance(second, float) else None,
            scoped("r brought along"): setup.r,
            scoped("columns"): None,  # they may be those of another reading
            "suggested": None,  # its range may end below this r
        }
    )
    if not isinstance(second, float):  # a share leaves a second file at hand, as it does on the Data page
        presets.write({scoped("second file"): second})
    presets.forget_those_of_the_data()
    automatic.restore()
    forecaster.restore(setup.advice)


def require_table(setup: Setup) -> rdfa.Table:
    """Its data, read without being put to use."""
    if setup.data is None and not smart_building.find():
        raise rdfa.RdfaError(
            "It is about the smart-building demo, which this server does not have yet. Get that on the Data page, "
            "and then open this again."
        )
    return state.loaded(source_of(setup))[0]


def source_in_use() -> Source:
    """This starts no work, so a new visitor still counts as having none."""
    return store().get("source") or state.first_source()


def check(setup: Setup) -> None:
    """Refuse what the library allows but no control here could show."""
    checked("n", setup.settings.n, int, limits=(0, state.HIGHEST_N))
    checked("alpha", round(setup.settings.alpha, _SLIDER_DECIMALS), float, limits=state.ALPHAS)
    if isinstance(setup.validation, float) and round(100 * setup.validation, _SLIDER_DECIMALS) % 1:
        raise rdfa.RdfaError(f"share must be a whole number of percent, such as 0.25, not {setup.validation}.")
    if isinstance(setup.data, Sample):
        check_sample(setup.data)


def check_sample(sample: Sample) -> None:
    numbers = _numbers(sample)
    for name, limits in SAMPLE_LIMITS.items():
        checked(f"The simulation's {name}", numbers[name], type(limits[0]), limits=limits)


def current_view() -> View:
    chosen = {field: store().get(name) for field, name in _view_names().items()}
    return View(**{field: value for field, value in chosen.items() if value not in ("", [])})


def apply_view(view: View) -> None:
    values = {name: getattr(view, field) for field, name in _view_names().items()}
    presets.write({name: list(value) if isinstance(value, tuple) else value for name, value in values.items()})


def simulation() -> Sample:
    """The numbers on the Simulate page."""
    given = {name: store()[key] for name in SAMPLE_LIMITS if (key := f"simulate {name}") in store()}
    seed = given.pop("seed", 0)
    return Sample(rdfa.Scenario(**given), seed)


def apply_simulation(sample: Sample) -> None:
    store().update({f"simulate {name}": _numbers(sample)[name] for name in SAMPLE_LIMITS})


def source_of(setup: Setup) -> Source:
    return Source(setup.data, setup.reading)


def _view_names() -> dict[str, str]:
    return _SHARED | {field: state.source().scoped(name) for field, name in _OF_THE_SOURCE.items()}


def _numbers(sample: Sample) -> dict[str, Any]:
    return asdict(sample.scenario) | {"seed": sample.seed}
