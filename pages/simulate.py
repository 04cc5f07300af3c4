"""Does the method work on data like mine? Known truth, and the paper's experiments."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import remedies, showing, widgets
from pages.common.loading import uploads
from pages.common.loading.sources import Source
from pages.common.session import jobs, state
from pages.common.sharing import setups
from rdfa_core.export import sheets
from rdfa_core.export.recipe import SAMPLE_FILE, Sample
from rdfa_core.plots import factors, structure
from rdfa_core.settings import Settings
from rdfa_core.simulation import studies
from rdfa_core.support.text import count

# The label and the help of each number that defines a sample.
_INPUTS = {
    "m": ("Channels m", "How many series."),
    "r": ("True factors r", "How many hidden factors drive them."),
    "n": ("True n", "The MA order of the model."),
    "p": ("True p", "The AR order of the model."),
    "samples": ("Rows N", "The length of the sample."),
    "ratio": ("Factor strength", "The size of the common part over that of the noise. Lower is harder."),
    "spread": ("Noise spread", "How much the noise differs between channels. 0 is not at all."),
    "seed": ("Sample number", "Another number draws another model and sample."),
}
_PAPER_RUNS = 50  # the size of the paper's Monte Carlo study
_MOST_RUNS = 500  # pins a share of right answers to about two points; more is a job for rdfa study
_PRESETS = {"ma2": "MA, r = 2", "ma4": "MA, r = 4", "arma": f"ARMA, {_PAPER_RUNS} runs"}
ONE, MANY = "One sample", "Many samples"


def render() -> None:
    top = st.container(gap=None)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("The paper's experiments:", width="content")
        for name, label in _PRESETS.items():
            st.button(label, on_click=_preset, args=(name,), help="40 channels and 5,000 rows, as in the paper.")
    defaults, values = asdict(rdfa.Scenario()) | {"seed": 0}, {}
    columns = [*st.columns(4), *st.columns(4)]
    for column, (name, (label, hint)) in zip(columns, _INPUTS.items(), strict=True):
        low, high = setups.SAMPLE_LIMITS[name]
        with column:
            step: dict[str, Any] = {}
            if name == "samples":
                step = {"step": 500}
            elif isinstance(low, float):
                step = {"step": 0.1, "format": "%g"}
            values[name] = widgets.kept(
                st.number_input,
                label,
                f"simulate {name}",
                defaults[name],
                min_value=low,
                max_value=high,
                help=hint,
                **step,
            )
    try:
        answer = _answer(values.pop("seed"), rdfa.Scenario(**values))
    except rdfa.RdfaError as error:  # its remedy is among the numbers above, and not on the Data page
        st.error(widgets.plain(error), icon=":material/error:")
        usual = {f"simulate {name}": defaults[name] for name in _INPUTS}
        st.button("Back to the usual numbers", on_click=widgets.store().update, args=(usual,))
        return
    with top:
        widgets.headline(answer)


def _answer(seed: int, scenario: rdfa.Scenario) -> str:
    settings = replace(state.settings(), n=scenario.n, p=scenario.p, q=0)
    if state.recommended_r() is not None:  # these were tuned for the visitor's data, not for a simulation
        settings = replace(settings, ar=None, loss=Settings().loss, shrinkage=None)
    st.caption(
        "The rows here are simulated from these numbers, and none comes from the data in use. They are analysed with "
        "the true n and p, and with α and Advanced from the sidebar."
    )
    if widgets.views("simulate", (ONE, MANY)) == ONE:
        return _one_sample(Sample(scenario, seed), settings)
    return _many_samples(scenario, replace(settings, seed=seed))


def _preset(name: str) -> None:
    values = {f"simulate {key}": value for key, value in asdict(studies.PAPER_SCENARIOS[name]).items()}
    view = MANY if name == "arma" else ONE
    widgets.store().update(values | {"view simulate": view, "runs": _PAPER_RUNS, "one model": True})


def _one_sample(sample: Sample, settings: Settings) -> str:
    trial = jobs.compute(
        "Analysing the sample",
        (sample, settings),
        partial(studies.run_trial, sample.scenario, settings, sample.seed),
    )
    analysis, true_r = trial.analysis, sample.scenario.r
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown("**The factors found**")
        widgets.chart(factors.knee(analysis, true_r, label="True factors"), "simulated knee")
    with right:
        st.markdown("**The share of each channel that the factors drive**")
        widgets.chart(structure.share_against_truth(trial.shares), "simulated shares")
    if analysis.decomposition:
        held = "holds" if trial.divergence <= analysis.delta else "misses"
        st.caption(
            f"The ball {held} the true spectrum, which lies at a divergence of {trial.divergence:.3g}; the radius δ is "
            f"{analysis.delta:.3g}. It should hold it in about {settings.alpha:.0%} of samples."
        )
    remedies.warn(analysis.doubts)
    with st.container(horizontal=True):
        if st.button(
            "Use this sample on the other pages",
            type="primary",
            help="It becomes the data, with the true n and p.",
        ):
            uploads.use(Source(sample))
            state.choose_settings(n=settings.n, p=settings.p)
            showing.go("factors")
        st.download_button(
            "Download the sample",
            partial(sheets.to_csv, trial.truth.frame),
            SAMPLE_FILE,
            "text/csv",
            on_click="ignore",
        )
    outcome = "That is right" if analysis.r == true_r else f"The truth is {true_r}"
    found = f"{count(analysis.r, 'factor')} (verdict: {analysis.suggestion.verdict})"
    return f"In this simulated sample RDFA finds {found}. {outcome}."


def _many_samples(scenario: rdfa.Scenario, settings: Settings) -> str:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        runs = widgets.kept(
            st.number_input,
            "Runs",
            "runs",
            20,
            min_value=2,
            max_value=_MOST_RUNS,
            width=170,
            help="How many samples to analyse.",
        )
        one_model = widgets.kept(
            st.toggle,
            "One model for all runs",
            "one model",
            False,
            help="As in the paper. Otherwise each run draws a new model.",
        )
    work = partial(studies.run_study, scenario, settings, runs=runs, one_model=one_model)
    table = jobs.on_request(
        "Run the study",
        "Running the study",
        (scenario, settings, runs, one_model),
        work,
        hint="You can use other pages meanwhile.",
    )
    if table is None:
        return "Run a study to see how often the suggested r is right on data like this."
    widgets.chart(factors.study_boxes(table, scenario.r), "study")
    widgets.folded_table(lambda: table, "Runs", digits="%.3f")
    return studies.headline(table, scenario, settings)


if __name__ == "__main__":
    shell.run()
