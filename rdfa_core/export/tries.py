"""The report's section on several models side by side."""

from collections.abc import Sequence

import pandas as pd

from rdfa_core.analysis.comparing import Contest
from rdfa_core.export.markup import bullets, chart, heading, table, text
from rdfa_core.plots.comparing import fit_by_horizon


def section(
    contest: Contest, names: Sequence[str], settings: pd.DataFrame, step: str, cautions: Sequence[str]
) -> list[str]:
    """``settings`` has a column for each of ``names``, and ``step`` is the length of one in words."""
    return [
        heading(2, "The pinned models"),
        text(contest.headline(names)),
        bullets(cautions) if cautions else "",
        chart(
            fit_by_horizon(contest, list(names), step),
            "Mean fit at each horizon",
            "All are scored on the same validation rows. The best of many tries scores a little higher here than it "
            "will on new rows.",
        ),
        table(settings, "how the models differ"),
    ]
