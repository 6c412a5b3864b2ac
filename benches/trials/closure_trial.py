#!/usr/bin/env python3
"""Count the false signals of `outbreakd backtest` on daily counts with a Christmas closure. Needs numpy.

Offices report little at weekends, and some or all of them nothing from 24 to 28 December. What they
hold back arrives on the open days that follow. No outbreak is planted.
"""

import argparse
import datetime as dt
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rough_trial import MOST_FALSE, SCATTER, Region
from simulate import FIRST_MONDAY
from trial import CONFIG

HISTORY_DAYS, YEAR_DAYS = 730, 365.25
WEEKDAYS = np.array([1.4, 1.3, 1.2, 1.2, 1.2, 0.4, 0.3])
STATES = ("08",)


@dataclass(frozen=True)
class Closure:
    daily_cases: float
    closing: float  # the share of offices that close
    pace: float  # the share of its backlog that an open office reports in a day


CLOSURES = (Closure(10, 1, 1), Closure(60, 0.7, 0.5), Closure(300, 1, 0.4))


def reports(region: Region, closure: Closure, days: list[dt.date]) -> np.ndarray:
    rng, t = region.rng, np.arange(len(days))
    level = np.exp(0.4 * np.sin(2 * np.pi * t / YEAR_DAYS - 2)) * WEEKDAYS[t % 7]
    mean = np.outer(level, region.usual)
    counts = np.array(rng.poisson(mean * rng.gamma(1 / SCATTER, SCATTER, mean.shape)))
    closes = rng.rand(region.areas) < closure.closing
    backlog = np.zeros(region.areas, int)
    for row, day in zip(counts, days):
        closed = closes & (day.month == 12 and 24 <= day.day <= 28)
        moved = np.where(closed, -row, rng.binomial(backlog, closure.pace))
        row += moved
        backlog -= moved
    return counts


def signal_days(binary: str, closure: Closure, years: int, seed: int) -> list[str]:
    length = HISTORY_DAYS + round(years * YEAR_DAYS) + 20
    days = [FIRST_MONDAY + dt.timedelta(days=d) for d in range(length)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        region = Region(folder, STATES, closure.daily_cases, years, seed)
        config, cases = folder / "outbreakd.toml", folder / "cases.csv"
        (folder / "inbox").mkdir()
        settings = CONFIG.format(areas='"areas.csv"', neighbours='"neighbours.csv"')
        config.write_text(settings.replace('"week"', '"day"'))
        with open(cases, "w") as file:
            file.write("period,area,cases\n")
            for day, row in zip(days, reports(region, closure, days)):
                file.writelines(
                    f"{day},{code},{n}\n" for code, n in zip(region.geo.codes, row)
                )
        common = ["--config", str(config), "--disease", "trial"]
        subprocess.run(
            [binary, "import", *common, str(cases)],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        start = str(days[HISTORY_DAYS + 20])
        lines = subprocess.check_output(
            [binary, "backtest", *common, "--from", start, "--json"]
        )
    return [json.loads(line)["period"] for line in lines.splitlines()]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the outbreakd executable")
    parser.add_argument("--years", type=int, default=6)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    worst = 0.0
    for closure in CLOSURES:
        days = signal_days(args.binary, closure, args.years, args.seed)
        festive = sum(not "01-14" < day[5:] < "12-24" for day in days)
        worst = max(worst, len(days) / args.years)
        print(
            f"{closure.daily_cases:4.0f} cases a day, {closure.closing:4.0%} close: "
            f"{len(days) / args.years:.1f} false signals/yr, {festive} of "
            f"{len(days)} from 24 December to 14 January",
            flush=True,
        )
    print(f"at most {worst:.1f} false signals/yr (bar {MOST_FALSE})")
    return int(worst > MOST_FALSE)


if __name__ == "__main__":
    sys.exit(main())
