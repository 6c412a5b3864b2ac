"""Weekly district counts, simulated or real, with and without planted outbreaks."""

import csv
import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[2] / "tests/data"
FIRST_MONDAY = dt.date(2001, 1, 1)
HISTORY = 156  # weeks before monitoring starts
SPACING = 13  # one outbreak per this many weeks
EPIDEMIC_CURVE = np.array([1, 2, 3, 2, 1]) / 9


@dataclass(frozen=True)
class Disease:
    weekly_cases: float  # national mean
    season: float  # amplitude on the log scale
    noise: float = 0.0  # variance of each cell's gamma multiplier
    household: float = 0.0  # mean extra cases that come with each index case
    drift: float = 0.0  # sd of each area's slow wander on the log scale


DISEASES = {
    "rare": Disease(8, 0.3),
    "household": Disease(60, 0.4, household=0.35),
    "endemic": Disease(250, 0.5, noise=0.10),
    "common": Disease(1500, 0.8, noise=0.08, drift=0.12),
}


@dataclass(frozen=True)
class Outbreak:
    first_week: int
    areas: list[int]


class Map:
    def __init__(self, folder: Path = DATA / "germany") -> None:
        self.folder = folder
        with open(folder / "areas.csv", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        self.codes = [row["area"] for row in rows]
        self.population = np.array([float(row["population"]) for row in rows])
        lon, lat = (
            np.radians([float(row[key]) for row in rows]) for key in ("lon", "lat")
        )
        points = np.c_[
            np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        ]
        self.km = 6371 * np.linalg.norm(points[:, None] - points[None], axis=2)
        self.nearest = np.argsort(self.km, axis=1, kind="stable")
        index = {code: i for i, code in enumerate(self.codes)}
        self.neighbours: list[list[int]] = [[] for _ in rows]
        with open(folder / "neighbours.csv", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                a, b = index[row["area"]], index[row["neighbour"]]
                self.neighbours[a].append(b)
                self.neighbours[b].append(a)


@dataclass(frozen=True)
class Scenario:
    name: str
    geo: Map
    quiet: np.ndarray  # weeks x areas
    planted: np.ndarray  # the same counts plus the outbreaks
    outbreaks: list[Outbreak]


def monday(week: int) -> dt.date:
    return FIRST_MONDAY + dt.timedelta(weeks=week)


def label(week: int) -> str:
    return monday(week).strftime("%G-W%V")


def wander(
    rng: np.random.RandomState, shape: tuple[int, ...], memory: float
) -> np.ndarray:
    """A unit-variance AR(1) process along the first axis."""
    path = rng.standard_normal(shape)
    for t in range(1, shape[0]):
        path[t] = memory * path[t - 1] + np.sqrt(1 - memory**2) * path[t]
    return path


def background(
    geo: Map, disease: Disease, weeks: int, rng: np.random.RandomState
) -> tuple[np.ndarray, np.ndarray]:
    """Counts and their means, as weeks x areas. Nothing here is an outbreak."""
    n = len(geo.codes)
    smooth = np.exp(-((geo.km / 80) ** 2)) @ rng.standard_normal(n)
    share = geo.population * np.exp(
        0.3 * smooth / smooth.std() + 0.25 * rng.standard_normal(n)
    )
    t = np.arange(weeks)
    level = np.exp(
        disease.season * np.sin(2 * np.pi * t / 52.18)
        + 0.08 * wander(rng, (weeks,), 0.8)
    )
    level *= [
        0.6 if monday(w).isocalendar()[1] in (52, 53, 1) else 1.0 for w in range(weeks)
    ]
    mean = np.outer(level / level.mean(), share / share.sum()) * disease.weekly_cases
    mean *= np.exp(disease.drift * wander(rng, (weeks, n), 0.98))
    rate = (
        mean * rng.gamma(1 / disease.noise, disease.noise, mean.shape)
        if disease.noise
        else mean
    )
    index_cases = rng.poisson(rate / (1 + disease.household))
    return index_cases + rng.poisson(disease.household * index_cases), mean


def zone(geo: Map, rng: np.random.RandomState) -> list[int]:
    """A disc of districts or, one time in three, a winding chain of them."""
    weight = np.sqrt(geo.population)
    centre = int(rng.choice(len(weight), p=weight / weight.sum()))
    size = int(rng.choice([1, 3, 6, 12]))
    if rng.rand() < 2 / 3:
        return [int(i) for i in geo.nearest[centre, :size]]
    chain = [centre]
    while len(chain) < size and (
        free := [j for j in geo.neighbours[chain[-1]] if j not in chain]
    ):
        chain.append(int(rng.choice(free)))
    return chain


def plant(
    geo: Map, quiet: np.ndarray, variance: np.ndarray, rng: np.random.RandomState
) -> tuple[np.ndarray, list[Outbreak]]:
    """Add outbreaks that peak 2 to 5 standard deviations above their zone's usual week."""
    counts, outbreaks = quiet.copy(), []
    for slot in range(HISTORY, len(counts) - SPACING + 1, SPACING):
        start, areas = slot + int(rng.randint(4)), zone(geo, rng)
        total = 3 + rng.uniform(6, 16) * np.sqrt(variance[start + 2, areas].sum() + 0.3)
        split = geo.population[areas] / geo.population[areas].sum()
        counts[start : start + len(EPIDEMIC_CURVE), areas] += rng.poisson(
            total * np.outer(EPIDEMIC_CURVE, split)
        )
        outbreaks.append(Outbreak(start, areas))
    return counts, outbreaks


def simulated(name: str, years: int, seed: int) -> Scenario:
    geo, disease = Map(), DISEASES[name]
    rng = np.random.RandomState([seed, list(DISEASES).index(name)])
    quiet, mean = background(geo, disease, HISTORY + 52 * years, rng)
    variance = mean * (1 + 2 * disease.household) + disease.noise * mean**2
    return Scenario(name, geo, quiet, *plant(geo, quiet, variance, rng))


def real(folder: Path, seed: int) -> Scenario:
    """Plant outbreaks on `folder`/cases.csv: one row a week, one column an area."""
    geo = Map(folder)
    with open(folder / "cases.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter=";"))
    quiet = np.array([[int(row[code] or 0) for code in geo.codes] for row in rows])
    mean = np.empty(quiet.shape)
    for t in range(len(quiet)):
        year = quiet[max(0, t - 26) : t + 26].sum(axis=0)
        mean[t] = quiet[t].sum() * year / year.sum()
    variance = 1.3 * mean + 0.08 * mean**2
    return Scenario(
        folder.name,
        geo,
        quiet,
        *plant(geo, quiet, variance, np.random.RandomState(seed)),
    )
