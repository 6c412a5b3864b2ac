"""A national line list of an enteric disease, with types, ages, late reports and outbreaks."""

from dataclasses import dataclass, fields

import numpy as np
from simulate import HISTORY, Map, monday, wander

AGES = ["0-4", "5-14", "15-39", "40-64", "65+"]
SEXES = ["f", "m"]
UNTYPED, SPORADIC = -1, -1
SPACING = 4  # one outbreak per this many weeks
LONGEST_DELAY = 8  # weeks


@dataclass(frozen=True)
class Kind:
    """A kind of outbreak. Its size is log-normal around `cases`."""

    name: str
    cases: float
    curve: tuple[float, ...]  # relative cases in each week
    districts: tuple[int, ...]  # one of these many, around a centre
    typed: bool = True  # all of one type
    ages: tuple[int, ...] = (0, 1, 2, 3, 4)
    women: float = 0.5


WAVE = (1, 2, 4, 5, 4, 3, 2, 1)
KINDS = (
    Kind("banquet", 9, (3, 1), (1, 2)),
    Kind("local", 14, (1, 2, 3, 2, 1), (3, 6, 12)),
    Kind("slow", 22, (1,) * 14, (1, 3, 6)),
    Kind("nursery", 16, (1, 2, 3, 3, 2, 1), (1, 2, 3), typed=False, ages=(0,)),
    Kind("regional", 35, WAVE, (40, 80, 120)),
    Kind("scattered", 55, WAVE, (413,)),
    Kind("women", 45, WAVE, (120, 413), ages=(2, 3), women=0.85),
)


@dataclass(frozen=True)
class World:
    weekly_cases: float = 300
    types: int = 30
    skew: float = 1.3  # a type's frequency is its rank to minus this power
    untyped: float = 0.1
    household: float = 0.15  # mean extra cases that come with each index case
    type_drift: float = 0.25  # sd of each type's slow wander on the log scale
    area_drift: float = 0.12
    delay_days: float = 8
    kinds: tuple[Kind, ...] = KINDS


@dataclass(frozen=True)
class Cases:
    """One entry per case. Days count from the first Monday."""

    onset: np.ndarray
    reported: np.ndarray
    area: np.ndarray
    type: np.ndarray
    age: np.ndarray
    sex: np.ndarray
    outbreak: np.ndarray

    def where(self, keep: np.ndarray | slice) -> "Cases":
        return Cases(*(getattr(self, f.name)[keep] for f in fields(self)))

    def known(self, first_week: int, week: int) -> "Cases":
        """Those that began from `first_week` on and were reported by the end of `week`."""
        began = self.where(
            slice(*np.searchsorted(self.onset, [7 * first_week, 7 * week + 7]))
        )
        return began.where(began.reported < 7 * week + 7)


def joined(parts: list[Cases]) -> Cases:
    cases = Cases(
        *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Cases))
    )
    return cases.where(np.argsort(cases.onset, kind="stable"))


class Scenario:
    """`quiet` holds no outbreak. `planted` adds one of `kinds[i]` as outbreak i."""

    def __init__(self, world: World, years: int, seed: int) -> None:
        self.world, self.geo, self.weeks = world, Map(), HISTORY + 52 * years
        self.rng = np.random.RandomState(seed)
        self.frequency = np.arange(1, world.types + 1) ** -world.skew
        self.frequency /= self.frequency.sum()
        self.slowness = np.exp(0.3 * self.rng.standard_normal(len(self.geo.codes)))
        tilt = np.exp(0.3 * self.rng.standard_normal((world.types, len(AGES))))
        self.age_share = tilt * [0.16, 0.16, 0.26, 0.25, 0.17]
        self.age_share /= self.age_share.sum(axis=1, keepdims=True)
        self.mean = self.means()
        self.quiet = joined([self.sporadic()])
        starts = range(HISTORY, self.weeks - 20, SPACING)
        self.kinds = [world.kinds[i % len(world.kinds)] for i in range(len(starts))]
        self.planted = joined(
            [self.quiet, *(self.outbreak(i, w) for i, w in enumerate(starts))]
        )

    def means(self) -> np.ndarray:
        """Weeks x types x areas. Each type has its own map, season and slow trend."""
        world, geo, rng, t = self.world, self.geo, self.rng, np.arange(self.weeks)
        n, k = len(geo.codes), world.types
        smooth = rng.standard_normal((k, n)) @ np.exp(-((geo.km / 100) ** 2))
        share = geo.population * np.exp(
            0.35 * smooth / smooth.std() + 0.25 * rng.standard_normal(n)
        )
        season = rng.uniform(0.2, 0.7, k) * np.sin(
            2 * np.pi * t[:, None] / 52.18 + rng.normal(-2, 0.5, k)
        )
        level = np.exp(season + world.type_drift * wander(rng, (self.weeks, k), 0.99))
        level *= np.exp(0.06 * wander(rng, (self.weeks, 1), 0.8))
        level[
            [monday(w).isocalendar()[1] in (52, 53, 1) for w in range(self.weeks)]
        ] *= 0.6
        level *= world.weekly_cases * self.frequency / level.mean(axis=0)
        drift = np.exp(world.area_drift * wander(rng, (self.weeks, 1, n), 0.98))
        share /= share.sum(axis=1, keepdims=True)
        return np.asarray(level[:, :, None] * share * drift)

    def sporadic(self) -> Cases:
        index_cases = self.rng.poisson(self.mean / (1 + self.world.household))
        counts = index_cases + self.rng.poisson(self.world.household * index_cases)
        week, type_, area = (np.repeat(i, counts[counts > 0]) for i in counts.nonzero())
        age = (
            self.rng.rand(len(week), 1) > self.age_share.cumsum(axis=1)[type_, :-1]
        ).sum(axis=1)
        return self.notified(week, area, type_, age, 0.5, SPORADIC)

    def outbreak(self, number: int, start: int) -> Cases:
        kind, geo, rng = self.kinds[number], self.geo, self.rng

        def draw(values: np.ndarray, weight: np.ndarray, n: int) -> np.ndarray:
            return rng.choice(values, n, p=weight / weight.sum())

        n = max(3, round(kind.cases * np.exp(0.4 * rng.standard_normal())))
        centre = draw(np.arange(len(geo.codes)), np.sqrt(geo.population), 1)[0]
        zone = geo.nearest[centre, : rng.choice(kind.districts)]
        types, ages = np.arange(self.world.types), np.array(kind.ages)
        if kind.typed:
            type_ = np.repeat(draw(types, np.sqrt(self.frequency), 1), n)
        else:
            type_ = draw(types, self.frequency, n)
        week = start + draw(np.arange(len(kind.curve)), np.array(kind.curve), n)
        area, age = (
            draw(zone, geo.population[zone], n),
            draw(ages, self.age_share[0, ages], n),
        )
        return self.notified(week, area, type_, age, kind.women, number)

    def notified(
        self,
        week: np.ndarray,
        area: np.ndarray,
        type_: np.ndarray,
        age: np.ndarray,
        women: float,
        number: int,
    ) -> Cases:
        rng, n = self.rng, len(week)
        onset = 7 * week + rng.randint(7, size=n)
        type_ = np.where(rng.rand(n) < self.world.untyped, UNTYPED, type_)
        sex = (rng.rand(n) > women).astype(int)
        return Cases(
            onset, onset + self.delays(area), area, type_, age, sex, np.full(n, number)
        )

    def delays(self, area: np.ndarray) -> np.ndarray:
        days = self.rng.gamma(2, self.world.delay_days / 2 * self.slowness[area])
        return np.asarray(np.minimum(days, 7 * (LONGEST_DELAY - 1)), int)
