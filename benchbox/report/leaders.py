"""Who is best on a function, as the exports mark it."""

import numpy as np
import pandas as pd

from benchbox.analysis.outcomes import SUCCESS

LEADS = (SUCCESS, "cost_99", "ert", "gap_median")


def leaders(rows: pd.DataFrame, column: str, groups: pd.Series) -> pd.Series:
    """Whether each row of the summary is the best of its group. Only a gap can lead without a success."""
    score = -rows[column] if column == SUCCESS else rows[column]
    if column == "gap_median":  # Within the tolerance, a smaller gap is no better.
        score = score.mask(score < rows["tolerance"], rows["tolerance"])
    score = score.where(np.isfinite(score) & ((rows[SUCCESS] > 0) | (column == "gap_median")))
    return score == score.groupby(groups).transform("min")
