"""The RDFA dashboard: ``streamlit run app.py``."""

from pages.common.session import internals

with internals.starting():
    from pages.common.shell import run

run()
