"""The paper's two measures of distance. Its third measure, run time, is `Answer.runtime`."""

from __future__ import annotations

import numpy as np
import pandas as pd

MEASURES = {"peak_normalised": "Peak-normalised distance [%]", "knn_ratio": "kNN ratio [%]"}


def peak_mw(demand: np.ndarray, market: str) -> float:
    """The highest system demand of a history. A DC scenario lists loads; a UC scenario lists hours."""
    return float((demand.sum(axis=1) if market == "dc" else demand).max())


def nearest_neighbour_mw(demand: np.ndarray, scenario: int, met: np.ndarray) -> float:
    """The l1 distance from one scenario to the nearest that meets the question."""
    return float(np.abs(demand[met] - demand[scenario]).sum(axis=1).min())


def with_measures(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the distance in per cent of the peak demand, and in per cent of the distance to the nearest neighbour."""
    distance = rows["distance"].astype(float)
    return rows.assign(peak_normalised=100 * distance / rows["peak_mw"], knn_ratio=100 * distance / rows["knn_mw"])
