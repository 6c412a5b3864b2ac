"""The baseline: Kulldorff's (2005) prospective space-time permutation scan statistic.

One year of history, windows of up to 5 weeks, circles of up to 20 areas: settings that
suit the planted outbreaks. Its top score equals SaTScan 10.3.2's on the same data.
"""

import numpy as np

YEAR, MAX_WEEKS, MAX_AREAS, MAX_CLUSTERS = 52, 5, 20, 5


def clusters(
    counts: np.ndarray, nearest: np.ndarray, week: int
) -> list[tuple[float, list[int]]]:
    """The best clusters alive in `week` that share no area, as (log likelihood ratio, areas)."""
    year = counts[week + 1 - YEAR : week + 1][::-1]
    total, circles = year.sum(), nearest[:, :MAX_AREAS]
    recent = year[:MAX_WEEKS].cumsum(axis=0)
    observed = recent[:, circles].cumsum(axis=2)
    expected = (
        recent.sum(axis=1)[:, None, None]
        * year.sum(axis=0)[circles].cumsum(axis=1)
        / total
    )
    high = (observed > expected) & (observed >= 2)
    o, e = observed[high], expected[high]
    ratio = np.zeros(observed.shape)
    ratio[high] = o * np.log(o / e) + (total - o) * np.log((total - o) / (total - e))
    score = ratio.max(axis=0)
    found: list[tuple[float, list[int]]] = []
    while len(found) < MAX_CLUSTERS and score.max() > 0:
        centre, size = np.unravel_index(score.argmax(), score.shape)
        areas = circles[centre, : size + 1]
        found.append((float(score[centre, size]), areas.tolist()))
        score[np.isin(circles, areas).cumsum(axis=1) > 0] = 0
    return found
