"""The two things that the browser's tab holds: the token of its work, and the settings in its address bar.

The token is in the tab's ``sessionStorage``. Unlike an address, that is never copied by accident. Unlike a cookie, it
is not sent to other servers on the same host, and a new tab has its own.
"""

import secrets
from dataclasses import dataclass
from typing import Any

import streamlit as st

# Streamlit's own query parameters would add an entry to the history for every move of a slider.
_SCRIPT = """
export default function ({ data, setStateValue }) {
  const name = "rdfa token";
  if (data.token) {
    try { sessionStorage.setItem(name, data.token); } catch { /* storage is switched off */ }
    window.rdfaToken = data.token;
    if (data.query !== null) history.replaceState(history.state, "", location.pathname + "?" + data.query);
    return;
  }
  let token = window.rdfaToken;
  const returning = Boolean(token) || performance.getEntriesByType("navigation")[0]?.type !== "navigate";
  try { token ??= sessionStorage.getItem(name); } catch { /* storage is switched off */ }
  setStateValue("greeting", { token, query: location.search, fragment: location.hash, returning });
}
"""
_PRESS = """
export default function ({ data }) {
  if (window.rdfaPressed === data.once) return;
  const timer = setInterval(() => {
    const button = document.querySelector(`.st-key-${data.key} button:enabled`);
    if (!button) return;
    clearInterval(timer);
    window.rdfaPressed = data.once;
    button.click();
  }, 50);
  return () => clearInterval(timer);
}
"""
_HIDDEN = "<style>div:has(> .st-key-browser), div:has(> .st-key-press) { display: none; }</style>"


@dataclass(frozen=True)
class Greeting:
    """``returning`` is true after a reload or a lost connection, and false for an address that was followed."""

    token: str
    query: str
    fragment: str
    returning: bool


def greeting() -> Greeting | None:
    """What the tab holds, or ``None`` until it has answered. Its answer runs the page again."""
    # A key of its own for each question, since a tab that reconnects repeats its earlier answers.
    key = st.session_state.setdefault("question", f"greeting {secrets.token_hex(4)}")
    answer = st.session_state.get(key, {}).get("greeting")
    if not isinstance(answer, dict):
        _mount(key, {}, on_greeting_change=lambda: None)
        return None
    del st.session_state["question"]
    token, query, fragment = (str(answer.get(name) or "") for name in ("token", "query", "fragment"))
    return Greeting(token, query, fragment, bool(answer.get("returning")))


def hold(token: str, query: str | None, page: str) -> None:
    """With no query, the address stays. Streamlit drops the query on a change of page, so ``page`` renews it."""
    _mount("hold", {"token": token, "query": query, "page": page})


def press(key: str) -> None:
    """Press the button with this key once, for a visitor who has asked for a file and waited for it."""
    with st.container(key="press"):
        st.components.v2.component("rdfa_press", js=_PRESS)(data={"key": key, "once": secrets.token_hex(4)})


def _mount(key: str, data: dict[str, Any], **callbacks: Any) -> None:
    st.html(_HIDDEN)
    with st.container(key="browser"):
        st.components.v2.component("rdfa_browser", js=_SCRIPT)(key=key, data=data, **callbacks)
        _run_again_on_reconnecting()


@st.fragment(run_every="1 day")
def _run_again_on_reconnecting() -> None:
    """Streamlit does that only for a page with a timer. Without it, the first click after a break would be lost."""
