"""The RDFA dashboard: ``streamlit run app.py``."""

from pages.common.session import allocator, internals

allocator.limit_arenas()
with internals.starting():
    from pages.common.shell import run

run()
