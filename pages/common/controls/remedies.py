"""Warnings and errors, each with a button for every remedy that it carries."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from pages.common.controls import presets, showing, widgets
from pages.common.controls.widgets import plain, remember, store
from pages.common.session import state
from rdfa_core.preparing.choices import SLOW_FIELDS, is_named
from rdfa_core.settings import MOST_LAGS
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count, listing

Button = Callable[[str], bool]  # draws itself under this key, unless it would change nothing, and says if it did

NOT_CONVERGED = Message(
    "The fit of this model did not converge, so a better one may exist. Try a lower r.", "not converged", Remedy.LOWER_R
)
_DIFFERENCING = "differencing"
_ENOUGH_DRAWS = 100  # for every α on the slider
_MOST_FALSE_ALARMS = 0.05  # the highest rate on the Monitor page


def warn(lines: Sequence[str], place: str = "warning") -> None:
    """``place`` tells apart the buttons of two warnings on one page."""
    widgets.doubts(lines)
    _offer_for(lines, place)


def notes(lines: Sequence[str], place: str = "notes") -> None:
    """For what is worth knowing, but no cause for alarm."""
    if lines:
        st.caption(plain(lines[0]) if len(lines) == 1 else widgets.bullets(lines))
    _offer_for(lines, place)


def error(problem: Exception) -> None:
    """An error that stopped a page. There is always a way on."""
    st.error(plain(problem), icon=":material/error:")
    if not _offer_for([problem], "error"):
        _open("Check the data and its preparation", showing.SPLIT_VIEW, "remedy error")


def offer(remedies: Collection[Remedy], place: str, logged: Sequence[str] = ()) -> bool:
    """Draw the buttons for these remedies, and say whether there is any."""
    if not remedies:
        return False
    with st.container(horizontal=True):
        drawn = [draw(f"remedy {place} {each.name}") for each, draw in _buttons(logged).items() if each in remedies]
    return any(drawn)


def _offer_for(lines: Iterable[str | Exception], place: str) -> bool:
    messages = [Message.of(line) for line in lines]
    logged = [name for message in messages if Remedy.NO_LOGARITHM in message.remedies for name in message.channels]
    return offer({remedy for message in messages for remedy in message.remedies}, place, logged)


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


def _higher_r(key: str) -> bool:
    r = state.chosen_r() + 1
    return (
        r <= state.most_r()
        and not state.shows_saved_model()
        and _button(f"Try r = {r}", key, partial(state.choose_r, r))
    )


def _higher_p(key: str) -> bool:
    """Doubling reaches a day of hours in a few clicks."""
    p = min(max(2 * state.settings().p, 2), MOST_LAGS)
    return _choose(f"Try p = {p}", "p", p, key)


def _choose(label: str, setting: str, value: object, key: str) -> bool:
    """A saved model does not follow the settings."""
    differs = not state.shows_saved_model() and getattr(state.settings(), setting) != value
    return differs and _button(label, key, partial(state.choose_settings, **{setting: value}))


def _one_step(key: str) -> bool:
    return state.horizon() > 1 and _set("Predict one step ahead", "horizon", 1, key)


def _no_logarithm(names: Sequence[str], key: str) -> bool:
    logged = [name for name in state.require_table().frame if is_named(state.preparation().log, name)]
    if state.shows_saved_model() or not (refused := [name for name in logged if name in names]):
        return _open("Choose the transforms", "Transforms", key)
    label = f"Turn the logarithm off for {plain(listing(refused, 2))}"
    return _set(label, state.source().scoped("log"), [name for name in logged if name not in refused], key)


def _ignore_outliers(key: str) -> bool:
    return _set("Treat outliers as missing", state.source().scoped("drop_outliers"), True, key)


def _final_share(key: str) -> bool:
    if isinstance(state.validation_choice(), float):
        return False
    return _set("Validate on the final share", state.source().scoped("validate on"), state.SHARE, key)


def _close_model(key: str) -> bool:
    close = partial(store().pop, "opened model", None)
    return state.shows_saved_model() and _button("Use the model of this data", key, close)


def _buttons(logged: Sequence[str]) -> dict[Remedy, Button]:
    """In the order in which they are drawn. ``logged`` are the channels that cannot have a logarithm."""
    return {
        Remedy.WHOLE_PERIOD: partial(_reset, "Use the whole period", ("start", "end")),
        Remedy.OWN_STEP: partial(_reset, "Use the data's own step", ("step",)),
        Remedy.ALL_CHANNELS: partial(_reset, "Use all channels", ("channels",)),
        Remedy.CLOSE_SAVED_MODEL: _close_model,
        Remedy.NO_LOGARITHM: partial(_no_logarithm, logged),
        Remedy.NO_CYCLES: partial(_reset, "Remove no cycle", ("cycles",)),
        Remedy.IGNORE_OUTLIERS: _ignore_outliers,
        Remedy.GUESS_SLOW_CHANNELS: partial(_reset, "Let RDFA guess the slow channels", SLOW_FIELDS),
        Remedy.LOWER_N_AND_P: partial(_lower, ("n", "p")),
        Remedy.LOWER_Q: partial(_lower, ("q",)),
        Remedy.LOWER_R: _lower_r,
        Remedy.HIGHER_R: _higher_r,
        Remedy.HIGHER_P: _higher_p,
        Remedy.NO_BLOCKS: partial(_choose, "Remove the blocks", "blocks", ()),
        Remedy.LINKED_NOISE: partial(_choose, "Let links share noise", "noise", "linked"),
        Remedy.STANDARD_SCALE: partial(_set, "Use standard scaling", "scale", "standard"),
        Remedy.MORE_DRAWS: partial(_set, f"Use {_ENOUGH_DRAWS} draws", "draws", _ENOUGH_DRAWS),
        Remedy.NO_FULL_ARMA: partial(_set, "Leave out the full ARMA model", "full arma", False),
        Remedy.ONE_STEP_AHEAD: _one_step,
        Remedy.VALIDATE_ON_FINAL_SHARE: _final_share,
        Remedy.MORE_FALSE_ALARMS: partial(_set, "Allow 5% of false alarms", "false alarms", _MOST_FALSE_ALARMS),
        Remedy.CHOOSE_DATA: partial(_open, "Choose channels and period", showing.SPLIT_VIEW),
    }
