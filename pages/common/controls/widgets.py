"""Controls whose values outlive the page, and safe ways to show a user's text, tables and charts."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from rdfa_core.export import sheets
from rdfa_core.plots.style import without_middle

_ROWS_SHOWN = 1000  # a table is sent to the browser on every click; its downloads hold all rows
_ROWS_UNSCROLLED = 22  # a longer table would fill a laptop's screen, so it scrolls in a box
_SCROLL_BOX_PIXELS = 420
_LONGEST_NAME = 50  # letters; a longer one loses its middle, so that the numbers beside it stay in view
_LONGEST_PINNED = 30  # letters; longer names scroll with the numbers, which they would cover on a phone
_LETTER_PIXELS, _CELL_MARGIN_PIXELS = 7, 24
_SLIDER_STOPS = 400  # about one for every two pixels; more could not be picked
_JOINER = "\u2060"  # invisible, and keeps Markdown from seeing a link or an emoji
# Where an ISO time can be cut: after the day, the minute, the second and the millisecond.
_STAMP_LENGTHS = (10, 16, 19, 23)


def store() -> dict[str, Any]:
    """The visitor's choices. Streamlit drops the state of a widget that is not drawn; this outlives a reload."""
    return st.session_state.setdefault("store", {})


def remember(**values: Any) -> None:
    store().update(values)


def kept(widget: Callable[..., Any], label: str, name: str, default: Any, **options: Any) -> Any:
    """Draw ``widget`` on ``store()[name]``, which is set only once the visitor changes it."""
    key, value, choices = f"widget {name}", store().get(name, default), options.get("options")
    if choices is not None and widget is st.multiselect:
        value = [item for item in value if item in choices][: options.get("max_selections")]
    elif choices is not None and not options.get("accept_new_options") and value not in choices:
        value = default
    elif value is not None and "max_value" in options and not isinstance(value, tuple):
        value = min(value, options["max_value"])
    # Set on every run, even if the session already holds this value. The browser is sent a value only in the run
    # that sets it. Without one, a control drawn afresh, as on another page, shows its first option or lowest number.
    st.session_state[key] = value
    values = store()
    return widget(label, key=key, on_change=lambda: values.update({name: st.session_state[key]}), **options)


def described(options: Any, name: str) -> dict[str, Any]:
    """The label, help and choices of a field of a dataclass of options."""
    return next(dict(item.metadata) for item in fields(options) if item.name == name)


def plain(text: object) -> str:
    """Text that Markdown shows as it is: no emphasis, images, links, emoji or maths."""
    unlinked = re.sub(r"(?i)(:(?=[^\s\d]|\d+[a-z_]*:)|www|@)", rf"\1{_JOINER}", " ".join(str(text).split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", unlinked)


def headline(text: str) -> None:
    st.subheader(plain(text), anchor=False)


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {plain(line)}" for line in lines)


def doubts(lines: Sequence[str]) -> None:
    if lines:
        st.warning(plain(lines[0]) if len(lines) == 1 else bullets(lines))


def views(name: str, labels: Sequence[str]) -> str:
    """A row of choices, of which the page computes and draws one."""
    choice = st.segmented_control
    return kept(choice, "View", f"view {name}", labels[0], options=labels, required=True, label_visibility="collapsed")


def chart(figure: go.Figure, key: str, **options: Any) -> None:
    hidden = ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"]
    config = {"displaylogo": False, "modeBarButtonsToRemove": hidden}
    st.plotly_chart(figure, key=key, config=config, height=figure.layout.height, **options)


def folded_table(build: Callable[[], pd.DataFrame], name: str, *, digits: str = "%.5g") -> None:
    """A table behind a line that opens it. It is built only then."""
    box = st.expander(f"Table: {name}", key=f"table {name}", on_change="rerun")
    if box.open:
        with box:
            table(build(), name, digits=digits)


def table(frame: pd.DataFrame, name: str, *, digits: str = "%.4g") -> None:
    """A table with its downloads."""
    shown = sheets.plain_columns(frame.head(_ROWS_SHOWN))
    formats = {column: st.column_config.NumberColumn(format=digits) for column in shown.select_dtypes(float)}
    if pd.api.types.is_string_dtype(shown.index) and len(shown):
        # Streamlit sizes a column by its first few rows, and would cut off a longer name further down.
        letters = min(max(len(str(name)) for name in [shown.index.name, *shown.index]), _LONGEST_NAME)
        width = _CELL_MARGIN_PIXELS + _LETTER_PIXELS * letters
        formats["_index"] = st.column_config.TextColumn(width=width, pinned=letters <= _LONGEST_PINNED)
        if (short := shown.index.map(lambda name: without_middle(str(name), _LONGEST_NAME))).is_unique:
            shown = shown.set_axis(short)
    height: int | Literal["content"] = "content" if len(shown) <= _ROWS_UNSCROLLED else _SCROLL_BOX_PIXELS
    st.dataframe(shown, column_config=formats, placeholder="–", height=height)
    with st.container(horizontal=True, vertical_alignment="center"):
        stem, style = (
            sheets.file_stem(name),
            dict[str, Any](type="tertiary", icon=":material/download:", on_click="ignore"),
        )
        st.download_button("CSV", lambda: sheets.to_csv(frame), f"{stem}.csv", "text/csv", f"csv {name}", **style)
        if sheets.fits_workbook({name: frame}):
            st.download_button(
                "Excel", lambda: sheets.to_xlsx({name: frame}), f"{stem}.xlsx", key=f"xlsx {name}", **style
            )
        if len(frame) > _ROWS_SHOWN:
            st.caption(f"The first {_ROWS_SHOWN:,} of {len(frame):,} rows. The files hold them all.")


def window(index: pd.Index, name: str, rows: int | None = None) -> slice:
    """A slider over time, which starts on the first ``rows``. Charts are drawn anew for it, in full detail."""
    last = len(index) - 1
    if last < 2:
        return slice(None)
    step = math.ceil(last / _SLIDER_STOPS)
    places = [*range(0, last, step), last]
    end = next((place for place in places if rows and place >= rows), last)
    start, stop = st.select_slider(
        "Period shown",
        places,
        (0, end),
        format_func=dict(zip(places, stamps(index[places]), strict=True)).__getitem__,
        key=f"window {name} {index[0]} {index[-1]} {last}",
        help="Narrow it for more detail. A long period shows the highest and lowest values, so no spike is hidden.",
        persist_state="session",
    )
    return slice(min(start, last - 1), max(stop, start + 1) + 1)


def stamps(index: pd.Index) -> list[str]:
    """Labels no finer than they need to be."""
    if not isinstance(index, pd.DatetimeIndex):
        return [f"row {row}" for row in index]
    text = [stamp.isoformat(" ", "microseconds") for stamp in index.tz_localize(None)]
    for length in _STAMP_LENGTHS:
        if all(not stamp[length:].strip(" 0:.") for stamp in text):
            return [stamp[:length] for stamp in text]
    return text
