"""Warnings and errors, each with buttons for the remedies that it names.

The library words a remedy once, for every front end. ``REMEDIES`` gives the button for those words, and a test
fails if the library no longer says them.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from pages.common.controls import presets, showing, widgets
from pages.common.controls.widgets import plain, remember, store
from pages.common.session import state
from rdfa_core.preparing.choices import SLOW_FIELDS, is_named
from rdfa_core.support.text import count, listing

Button = Callable[[str], bool]  # draws itself under this key, unless it would change nothing, and says if it did

NOT_CONVERGED = "The fit of this model did not converge, so a better one may exist. Try a lower r."
_DIFFERENCING = "differencing"
_ENOUGH_DRAWS = 100  # for every α on the slider
_MOST_FALSE_ALARMS = 0.05  # the highest rate on the Monitor page


def warn(lines: Sequence[str], place: str = "warning") -> None:
    """``place`` tells apart the buttons of two warnings on one page."""
    widgets.doubts(lines)
    offer(lines, place)


def notes(lines: Sequence[str], place: str = "notes") -> None:
    """For what is worth knowing, but no cause for alarm."""
    if lines:
        st.caption(plain(lines[0]) if len(lines) == 1 else widgets.bullets(lines))
    offer(lines, place)


def error(problem: Exception) -> None:
    """An error that stopped a page. There is always a way on."""
    st.error(plain(problem), icon=":material/error:")
    if not offer([str(problem)], "error"):
        _open("Check the data and its preparation", showing.SPLIT_VIEW, "remedy error")


def offer(lines: Iterable[str], place: str) -> bool:
    """Draw the buttons for these messages, and say whether there is any."""
    text = " ".join(lines)
    buttons = dict.fromkeys(button for words, named in REMEDIES.items() if words in text for button in named)
    if not buttons:
        return False
    with st.container(horizontal=True):
        drawn = [button(f"remedy {place} {number}") for number, button in enumerate(buttons)]
    return any(drawn)


def differencing(wandering: Sequence[str]) -> None:
    """The button that differences these channels, and then the one that takes it back."""
    name = state.source().scoped(_DIFFERENCING)
    if not wandering and not presets.can_undo(name):
        return
    with st.container(horizontal=True):
        if wandering:
            label = f"Difference the {count(len(wandering), 'channel')}"
            st.button(label, on_click=presets.apply, args=(name, _differenced(wandering)), icon=":material/build:")
        if presets.can_undo(name):
            undo = ":material/undo:"
            st.button("Undo the differencing", on_click=presets.undo, args=(name,), type="tertiary", icon=undo)


def _differenced(names: Sequence[str]) -> presets.Preset:
    """Each of these channels differenced once more than it is, up to twice."""
    chosen, columns, scoped = state.preparation(), state.require_table().frame.columns, state.source().scoped
    once = {name for name in columns if is_named(chosen.difference, name)}
    twice = {name for name in columns if is_named(chosen.difference_twice, name)} | (once & set(names))
    once = (once | set(names)) - twice
    return {
        scoped("difference"): [name for name in columns if name in once],
        scoped("difference_twice"): [name for name in columns if name in twice],
    }


def _button(label: str, key: str, action: Callable[[], Any]) -> bool:
    st.button(label, key=key, on_click=action, icon=":material/build:")
    return True


def _open(label: str, view: str, key: str) -> bool:
    if st.button(label, key=key, icon=":material/tune:"):
        showing.go("data", view)
    return True


def _reset(label: str, names: Sequence[str], key: str) -> bool:
    """Put these controls of the Data page back to their defaults."""
    places = [place for place in map(state.source().scoped, names) if store().get(place)]
    return bool(places) and _button(label, key, lambda: [store().pop(place, None) for place in places])


def _set(label: str, name: str, value: object, key: str) -> bool:
    return store().get(name) != value and _button(label, key, partial(remember, **{name: value}))


def _lower(names: Sequence[str], key: str) -> bool:
    """Halving reaches an order that fits in a click or two."""
    settings = state.settings()
    lower = {name: getattr(settings, name) // 2 for name in names if getattr(settings, name)}
    label = " and ".join(f"{name} = {value}" for name, value in lower.items())
    return bool(lower) and _button(f"Try {label}", key, partial(state.choose_settings, **lower))


def _lower_r(key: str) -> bool:
    r = state.chosen_r()
    return r > 0 and not state.shows_saved_model() and _button(f"Try r = {r - 1}", key, partial(state.choose_r, r - 1))


def _one_step(key: str) -> bool:
    return state.horizon() > 1 and _set("Predict one step ahead", "horizon", 1, key)


def _no_logarithm(key: str) -> bool:
    frame, chosen = state.require_table().frame, state.preparation()
    logged = [name for name in frame if is_named(chosen.log, name)]
    positive = [name for name in logged if not (frame[name] <= 0).any()]
    if len(positive) < len(logged):
        label = f"Turn the logarithm off for {plain(listing((name for name in logged if name not in positive), 2))}"
        return _set(label, state.source().scoped("log"), positive, key)
    return _open("Choose the transforms", "Transforms", key)  # the values are in another file


def _ignore_outliers(key: str) -> bool:
    return _set("Treat outliers as missing", state.source().scoped("drop_outliers"), True, key)


def _final_share(key: str) -> bool:
    if isinstance(state.validation_choice(), float):
        return False
    return _set("Validate on the final share", state.source().scoped("validate on"), state.SHARE, key)


def _close_model(key: str) -> bool:
    close = partial(store().pop, "opened model", None)
    return state.shows_saved_model() and _button("Use the model of this data", key, close)


_channels = partial(_open, "Choose channels and period", showing.SPLIT_VIEW)
_whole_period = partial(_reset, "Use the whole period", ("start", "end"))
_own_step = partial(_reset, "Use the data's own step", ("step",))
_guess_slow = partial(_reset, "Let RDFA guess the slow channels", SLOW_FIELDS)
_standard = partial(_set, "Use standard scaling", "scale", "standard")
_no_full_arma = partial(_set, "Leave out the full ARMA model", "full arma", False)
_lower_orders = partial(_lower, ("n", "p"))

REMEDIES: dict[str, tuple[Button, ...]] = {
    "No row lies in that period": (_whole_period, _channels),
    "The start and end of the period": (_whole_period, _channels),
    "Use a longer period": (_whole_period, _own_step, _channels),
    "as a number of rows": (_own_step, _channels),
    "shorten the step": (_own_step, _channels),
    "resample to a longer step": (_channels,),
    "fewer channels": (_channels,),
    "Leave it out": (_channels,),
    "Add channels": (partial(_reset, "Use all channels", ("channels",)), _channels),
    "Channels are matched by name": (_close_model, _channels),
    "Turn the logarithm off": (_no_logarithm,),
    "Under a logarithm": (_no_logarithm,),
    "To be removed it must span": (partial(_reset, "Remove no cycle", ("cycles",)),),
    "treat outliers as missing": (_ignore_outliers,),
    "A slow channel has one": (_guess_slow,),
    "A kind or a stamp is given": (_guess_slow,),
    "Lower n and p": (_lower_orders,),
    "Lower n or p": (_lower_orders,),
    "Lower q": (partial(_lower, ("q",)),),
    "Try a lower r": (_lower_r,),
    "A full ARMA model of": (_no_full_arma,),
    "Use a shorter horizon": (_one_step, _channels),
    "The validation data cannot be used": (_final_share, _channels),
    "The validation data has no value": (_final_share, _channels),
    "Validate on rows that trained none": (_final_share,),
    "Use standard scaling": (_standard,),
    "Raise draws": (partial(_set, f"Use {_ENOUGH_DRAWS} draws", "draws", _ENOUGH_DRAWS),),
    "Allow more false alarms": (partial(_set, "Allow 5% of false alarms", "false alarms", _MOST_FALSE_ALARMS),),
    "or fit the model again": (_close_model,),
}
