#!/usr/bin/env python3
"""Score `outbreakd backtest` on counts with the habits of real feeds. Needs numpy.

Each habit runs twice with default settings: without outbreaks, to count false signals, and with them.
Signals in the 12 weeks after a lasting change are right, and are not counted. Half of the outbreaks lie
in the habit's own areas. Only a signal that began with an outbreak finds it, so a standing one does not.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from simulate import DATA, EPIDEMIC_CURVE, HISTORY, SPACING, Map, label
from trial import CONFIG

YEAR, GRACE, SCATTER, LONGEST_BATCH = 52.18, 12, 0.02, 4
MOST_FALSE, LEAST_FOUND = 2.0, 0.6


class Region:
    """Weekly means for some states' districts, which a habit then changes."""

    def __init__(
        self,
        folder: Path,
        states: tuple[str, ...],
        weekly_cases: float,
        years: int,
        seed: int,
    ) -> None:
        for name, keys in (("areas", ["area"]), ("neighbours", ["area", "neighbour"])):
            with open(DATA / f"germany/{name}.csv", encoding="utf-8") as source:
                rows = [
                    r
                    for r in csv.DictReader(source)
                    if all(r[key].startswith(states) for key in keys)
                ]
            with open(
                folder / f"{name}.csv", "w", encoding="utf-8", newline=""
            ) as file:
                writer = csv.DictWriter(file, rows[0].keys())
                writer.writeheader()
                writer.writerows(rows)
        self.geo, self.rng = Map(folder), np.random.RandomState(seed)
        self.weeks, self.areas = np.arange(HISTORY + 52 * years), len(self.geo.codes)
        share = self.geo.population * np.exp(0.3 * self.rng.standard_normal(self.areas))
        self.usual = weekly_cases * share / share.sum()
        self.mean = np.outer(
            np.exp(0.4 * np.sin(2 * np.pi * self.weeks / YEAR - 2)), self.usual
        )
        self.changes: list[int] = []  # the weeks in which something changed for good
        self.own = np.arange(self.areas)  # the areas that have the habit
        self.batches: list[
            tuple[slice, int]
        ] = []  # weeks that one area reports together

    def reported(self, counts: np.ndarray) -> np.ndarray:
        counts = counts.copy()
        for weeks, area in self.batches:
            run = counts[weeks, area]
            run[-1], run[:-1] = run.sum(), 0
        return counts


def steady(region: Region) -> None:
    """No habit."""


def laboratory(region: Region) -> None:
    """Every two years a new laboratory doubles or triples the reports of a large district for good."""
    region.changes = list(range(HISTORY + 20, len(region.weeks), 104))
    region.own = region.rng.choice(
        np.argsort(region.usual)[-12:], len(region.changes), replace=False
    )
    for week, area in zip(region.changes, region.own):
        region.mean[week:, area] *= region.rng.uniform(2, 3)


def pandemic(region: Region) -> None:
    """Reports fall to about a fifth for two years, more in some districts than others, and come back."""
    fall = HISTORY + 110
    depth = np.interp(
        region.weeks, [fall, fall + 2, fall + 104, fall + 108], [0, 1, 1, 0]
    )
    region.mean *= (
        0.2 * np.exp(0.5 * region.rng.standard_normal(region.areas))
    ) ** depth[:, None]
    region.changes = [fall, fall + 104]


def resort(region: Region) -> None:
    """Six districts triple for some weeks of every year."""
    region.own = region.geo.nearest[region.rng.randint(region.areas), :6]
    bump = np.exp(-0.5 * ((region.weeks % YEAR - region.rng.uniform(12, 40)) / 4) ** 2)
    region.mean[:, region.own] *= 1 + 2 * bump[:, None]


def waves(region: Region) -> None:
    """A winter wave, never at quite the same time, takes four weeks to cross the map."""
    region.mean[:] = 0.1 * region.usual
    for year in range(len(region.weeks) // 52 + 1):
        distance = region.geo.km[region.rng.randint(region.areas)]
        peak = year * YEAR + region.rng.normal(5, 3) + 4 * distance / distance.max()
        size = 6 * np.exp(0.2 * region.rng.standard_normal())
        region.mean += (
            size
            * np.exp(-0.5 * ((region.weeks[:, None] - peak) / 3) ** 2)
            * region.usual
        )


def batches(region: Region) -> None:
    """A quarter of the offices, one large city's among them, report every two to four weeks and give zeros between."""
    chosen = region.rng.rand(region.areas) < 0.25
    chosen[np.argsort(region.usual)[-2]] = True
    region.own = np.flatnonzero(chosen)
    for area in region.own:
        ends = np.cumsum(region.rng.randint(2, LONGEST_BATCH + 1, len(region.weeks)))
        region.batches += [
            (slice(a, b), int(area))
            for a, b in zip([0, *ends], ends)
            if a < len(region.weeks)
        ]


HABITS = (steady, laboratory, pandemic, resort, waves, batches)


@dataclass(frozen=True)
class Signal:
    week: int
    since: int
    areas: set[int]


def run_outbreakd(binary: str, region: Region, counts: np.ndarray) -> list[Signal]:
    geo, weeks = region.geo, {label(int(week)): int(week) for week in region.weeks}
    with tempfile.TemporaryDirectory() as scratch:
        config, cases = Path(scratch, "outbreakd.toml"), Path(scratch, "cases.csv")
        Path(scratch, "inbox").mkdir()
        config.write_text(
            CONFIG.format(
                **{
                    k: json.dumps(str(geo.folder / f"{k}.csv"))
                    for k in ("areas", "neighbours")
                }
            )
        )
        rows = (
            f"{p},{code},{n}\n"
            for p, row in zip(weeks, region.reported(counts))
            for code, n in zip(geo.codes, row)
        )
        cases.write_text("period,area,cases\n" + "".join(rows))
        common = ["--config", str(config), "--disease", "trial"]
        subprocess.run(
            [binary, "import", *common, str(cases)],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        lines = subprocess.check_output(
            [binary, "backtest", *common, "--from", label(HISTORY), "--json"]
        )
    found = map(json.loads, lines.splitlines())
    return [
        Signal(
            weeks[s["period"]],
            weeks[s["since"]],
            {geo.codes.index(a) for a in s["areas"]},
        )
        for s in found
    ]


def measure(binary: str, region: Region) -> tuple[float, float]:
    """False signals a year, and the share of outbreaks found."""
    rng, mean = region.rng, region.mean
    quiet = rng.poisson(mean * rng.gamma(1 / SCATTER, SCATTER, mean.shape))
    planted, outbreaks = quiet.copy(), []
    for number, start in enumerate(range(HISTORY + 2, len(quiet) - SPACING, SPACING)):
        zone = region.geo.nearest[
            rng.choice(region.own if number % 2 else region.areas),
            : rng.choice([1, 3, 6]),
        ]
        usual = mean[start + 2, zone].sum()
        total = 3 + rng.uniform(9, 18) * np.sqrt(usual + SCATTER * usual**2 + 0.3)
        split = region.usual[zone] / region.usual[zone].sum()
        planted[start : start + 5, zone] += rng.poisson(
            total * np.outer(EPIDEMIC_CURVE, split)
        )
        outbreaks.append((start, set(zone)))
    false = [
        s
        for s in run_outbreakd(binary, region, quiet)
        if not any(0 <= s.week - c < GRACE for c in region.changes)
    ]
    signals, slack = (
        run_outbreakd(binary, region, planted),
        LONGEST_BATCH - 1 if region.batches else 0,
    )

    def finds(signal: Signal, start: int, zone: set[int]) -> bool:
        in_time = (
            start <= signal.week < start + 5 + slack
            and signal.since >= start - 2 - slack
        )
        return in_time and bool(signal.areas & zone) and len(signal.areas) <= 24

    found = [
        any(finds(signal, *outbreak) for signal in signals) for outbreak in outbreaks
    ]
    return len(false) / (len(quiet) - HISTORY) * 52, float(np.mean(found))


def main(habits: tuple[Callable[[Region], None], ...] = HABITS) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the outbreakd executable")
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--states",
        default="09",
        help="the first digits of district codes, with commas between",
    )
    parser.add_argument("--weekly-cases", type=float, default=200)
    args = parser.parse_args()
    results = []
    for habit in habits:
        with tempfile.TemporaryDirectory() as folder:
            region = Region(
                Path(folder),
                tuple(args.states.split(",")),
                args.weekly_cases,
                args.years,
                args.seed,
            )
            habit(region)
            results.append(measure(args.binary, region))
        print(
            f"{habit.__name__:<12}{results[-1][0]:5.1f} false signals/yr | found {results[-1][1]:.2f}",
            flush=True,
        )
    worst, least = (
        max(false for false, _ in results),
        min(found for _, found in results),
    )
    print(
        f"at most {worst:.1f} false signals/yr (bar {MOST_FALSE}); found at least {least:.2f} (bar {LEAST_FOUND})"
    )
    return int(worst > MOST_FALSE or least < LEAST_FOUND)


if __name__ == "__main__":
    sys.exit(main())
