"""What agencies run on a line list today, and a scan that is told the truth, for comparison.

Each detector sees the cases reported by the end of a week and returns scored signals.
These are small re-implementations of the published methods, not the agencies' own programs.
"""

from dataclasses import dataclass

import numpy as np
from line_list import AGES, LONGEST_DELAY, Cases, Scenario

SIZES = (1, 2, 3, 5, 8, 12, 20, 35, 60, 100, 200)
WINDOWS = np.array([1, 2, 3, 5, 8, 13])
YEAR = 52


@dataclass(frozen=True)
class Signal:
    since: int
    areas: np.ndarray
    group: dict[str, list[int]]  # a field of Cases -> the values that belong
    score: float = 0.0


class Series:
    """Splits cases into series: all of them, each type, and each age group."""

    def __init__(self, scenario: Scenario) -> None:
        self.types, self.areas = scenario.world.types, len(scenario.geo.codes)
        self.groups: list[dict[str, list[int]]] = [{}]
        self.groups += [{"type": [k]} for k in range(self.types)]
        self.groups += [{"age": [a]} for a in range(len(AGES))]

    def count(self, cases: Cases, row: np.ndarray, rows: int) -> np.ndarray:
        """Rows x series x areas, where `row` gives each case's row."""
        typed, shape = cases.type >= 0, (rows, len(self.groups), self.areas)
        series = np.r_[
            np.zeros_like(row), 1 + cases.type[typed], 1 + self.types + cases.age
        ]
        cell = (
            np.r_[row, row[typed], row],
            series,
            np.r_[cases.area, cases.area[typed], cases.area],
        )
        flat = np.bincount(
            np.ravel_multi_index(cell, shape), minlength=int(np.prod(shape))
        )
        return flat.reshape(shape).astype(np.float32)


class Circles:
    def __init__(self, scenario: Scenario, nation: bool) -> None:
        nearest = scenario.geo.nearest
        self.zones = [
            row[:size] for size in SIZES for row in nearest[:: 1 + size // 12]
        ]
        self.zones += [nearest[0]] * nation
        self.member = np.zeros((len(nearest), len(self.zones)), np.float32)
        for z, zone in enumerate(self.zones):
            self.member[zone, z] = 1

    def sums(self, by_lag: np.ndarray) -> np.ndarray:
        """Windows x series x zones, from weeks back x series x areas."""
        return np.asarray(
            by_lag[: WINDOWS[-1]].cumsum(axis=0)[WINDOWS - 1] @ self.member
        )

    def best(self, score: np.ndarray, series: Series, week: int) -> list[Signal]:
        """Each series' best cylinder."""
        signals = []
        for s, group in enumerate(series.groups):
            window, zone = np.unravel_index(score[:, s].argmax(), score[:, s].shape)
            since = week + 1 - int(WINDOWS[window])
            signals.append(
                Signal(since, self.zones[zone], group, float(score[window, s, zone]))
            )
        return signals


def log_ratio(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Poisson log likelihood ratio of an excess of two cases or more, otherwise 0."""
    high, ratio = (observed > expected) & (observed >= 2), np.zeros_like(observed)
    o, e = observed[high], expected[high]
    ratio[high] = o * np.log(o / e) - (o - e)
    return ratio


class Scan:
    """Kulldorff's prospective permutation scan on a year of each series, as New York City runs it."""

    def __init__(self, scenario: Scenario, cases: Cases) -> None:
        self.cases, self.series, self.circles = (
            cases,
            Series(scenario),
            Circles(scenario, nation=False),
        )

    def __call__(self, week: int) -> list[Signal]:
        known = self.cases.known(week + 1 - YEAR, week)
        year = self.series.count(
            known, np.minimum(week - known.onset // 7, WINDOWS[-1]), WINDOWS[-1] + 1
        )
        total, observed = year.sum(axis=(0, 2))[:, None], self.circles.sums(year)
        recent = year.sum(axis=2).cumsum(axis=0)[WINDOWS - 1, :, None]
        expected = (
            recent * (year.sum(axis=0) @ self.circles.member) / np.maximum(total, 1)
        )
        high, score = (observed > expected) & (observed >= 2), np.zeros_like(observed)
        o, e, n = (
            observed[high],
            expected[high],
            np.broadcast_to(total, high.shape)[high],
        )
        score[high] = o * np.log(o / e) + (n - o) * np.log(
            np.maximum(n - o, 1e-6) / (n - e)
        )
        return self.circles.best(score, self.series, week)


class Thresholds:
    """Each series by week of report, for the nation, each state and each district, against the same
    season of three earlier years with its own overdispersion: Farrington's way, as the RKI runs it."""

    def __init__(self, scenario: Scenario, cases: Cases) -> None:
        self.series, codes = Series(scenario), scenario.geo.codes
        state = np.array([code[:2] for code in codes])
        self.zones = [
            np.arange(len(codes)),
            *(np.flatnonzero(state == s) for s in sorted(set(state))),
        ]
        self.zones += [np.array([a]) for a in range(len(codes))]
        counts = self.series.count(
            cases, cases.reported // 7, scenario.weeks + LONGEST_DELAY
        )
        self.counts = np.stack(
            [counts[:, :, zone].sum(axis=2) for zone in self.zones], axis=2
        )

    def __call__(self, week: int) -> list[Signal]:
        same_season = [
            w
            for back in (1, 2, 3)
            for w in week - YEAR * back + np.arange(-3, 4)
            if w >= 0
        ]
        past = self.counts[same_season]
        expected = (past.sum(axis=0) + 0.5) / len(past)
        dispersion = np.maximum(past.var(axis=0, ddof=1) / expected, 1)
        score = log_ratio(self.counts[week], expected) / dispersion
        return [
            Signal(week - 3, self.zones[z], group, float(score[s, z]))
            for s, (group, z) in enumerate(
                zip(self.series.groups, score.argmax(axis=1))
            )
        ]


class Told:
    """A scan that is told every series' true mean and each district's true delays."""

    def __init__(self, scenario: Scenario, cases: Cases) -> None:
        self.scenario, self.cases = scenario, cases
        self.series, self.circles = Series(scenario), Circles(scenario, nation=True)
        areas = np.tile(np.arange(self.series.areas), (2000, 1))
        lag = (scenario.delays(areas) + np.arange(len(areas))[:, None] % 7) // 7
        self.arrived = np.stack(
            [(lag <= back).mean(axis=0) for back in range(WINDOWS[-1])]
        )[:, None]
        # How many cases of the same series come together, from households.
        h = scenario.world.household
        self.clumping = np.full(
            (len(self.series.groups), 1), 1 + (h * h + 2 * h) / (1 + h), np.float32
        )
        self.clumping[-len(AGES) :] = 1 + (self.clumping[0] - 1) / len(AGES)

    def __call__(self, week: int) -> list[Signal]:
        scenario, first = self.scenario, week + 1 - WINDOWS[-1]
        known = self.cases.known(first, week)
        observed = self.circles.sums(
            self.series.count(known, week - known.onset // 7, WINDOWS[-1])
        )
        mean = scenario.mean[first : week + 1][::-1] * self.arrived
        parts = [
            mean.sum(axis=1, keepdims=True),
            mean * (1 - scenario.world.untyped),
            scenario.age_share.T @ mean,
        ]
        expected = self.circles.sums(np.concatenate(parts, axis=1).astype(np.float32))
        # A further share of the variance keeps two or three cases in one household from scoring high.
        score = log_ratio(observed, expected + 0.3) / self.clumping
        return self.circles.best(score, self.series, week)
