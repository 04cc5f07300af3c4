"""The pieces of a report as HTML. Every text is escaped here, so a user's names stay text."""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2733; max-width: 980px; margin: 1rem auto; padding: 0 1rem }
h1, h3, p, li, dd { overflow-wrap: anywhere } h1 { line-height: 1.2; font-size: 1.6rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #dde2e8 }
.lead { font-size: 1.15rem } .aside, figcaption p { color: #52606f; font-size: .92rem } .scroll { overflow-x: auto }
.findings { background: #f3f6f9; border-radius: 8px; padding: .1rem 1.2rem .6rem } .findings h2 { margin: .6rem 0 }
.findings p, .findings ul { margin: .5rem 0 }
figure { margin: 1.5rem 0; break-inside: avoid } figcaption p { margin: .1rem 0 }
table { border-collapse: collapse; margin: 1rem 0; font-size: .9rem }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #e6eaee; text-align: right }
th:first-child { text-align: left }
summary { cursor: pointer; color: #0b6fb0; margin: .5rem 0 } dt { font-weight: 600 } dd { margin: 0 0 .6rem }
.card { border: 1px solid #dde2e8; border-radius: 8px; padding: 0 1rem; margin: 1rem 0; break-inside: avoid }
.pair { display: grid; grid-template-columns: 49% 49%; gap: 2% } .pair figure { margin: .5rem 0 }
@media (max-width: 760px) { .pair { grid-template-columns: 100%; gap: 0 } }
pre { background: #f3f6f9; padding: 1rem; white-space: pre-wrap; overflow-wrap: anywhere }
"""
# The page may run its own scripts, and load nothing.
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"


def page(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body>{''.join(parts)}</body></html>"
    )


def heading(level: int, words: str) -> str:
    return f"<h{level}>{escape(words)}</h{level}>"


def text(words: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(words)}</p>' if words else ""


def bullets(lines: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"


def terms(meanings: Mapping[str, str]) -> str:
    return f"<dl>{''.join(f'<dt>{escape(term)}</dt><dd>{escape(words)}</dd>' for term, words in meanings.items())}</dl>"


def code(lines: str) -> str:
    return f"<pre>{escape(lines)}</pre>"


def box(kind: str, parts: Iterable[str]) -> str:
    return f'<div class="{kind}">{"".join(parts)}</div>'


def chart(figure: go.Figure, title: str, how_to_read: str) -> str:
    drawn = figure.to_html(full_html=False, include_plotlyjs=False, config={"displaylogo": False})
    return f"<figure><figcaption><strong>{escape(title)}</strong>{text(how_to_read)}</figcaption>{drawn}</figure>"


def folded(title: str, parts: Iterable[str]) -> str:
    """Behind a line that opens it, so that detail does not bury the findings."""
    return f"<details><summary>{escape(title)}</summary>{''.join(parts)}</details>"


def table(frame: pd.DataFrame, title: str, remark: str = "") -> str:
    with pd.option_context("display.max_colwidth", None):
        cells = frame.to_html(border=0, na_rep="", escape=True, index_names=False)
    return folded(f"Table: {title}", [box("scroll", [cells]), text(remark)])
