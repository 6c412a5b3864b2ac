#!/usr/bin/env python3
"""Score `outbreakd backtest` on planted outbreaks, beside the permutation scan. Needs numpy.

Each scenario runs twice with default settings: untouched, to count signals that no planted
outbreak explains, and with outbreaks. The scan's threshold is set, with hindsight, to give as
many signals on the untouched counts as outbreakd gave, and at least one a year.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import permutation_scan
import simulate
from simulate import HISTORY, Scenario, label

Signals = dict[int, list[list[int]]]  # week -> the areas of each signal
WIDEST_HIT = 60  # a signal that names more areas locates nothing
LEAST_OVERLAP = -0.05  # against the scan
REAL_PLANTINGS = 4
CONFIG = """database = "state.db"
inbox = "inbox"

[areas]
file = {areas}
neighbours = {neighbours}

[diseases.trial]
period = "week"
"""


@dataclass(frozen=True)
class Score:
    found: float  # share of outbreaks signalled while they last
    by_peak: float  # share signalled by their third week
    overlap: float  # mean Jaccard index of the first signal and the true zone


def run_outbreakd(binary: str, geo: simulate.Map, counts: np.ndarray) -> Signals:
    weeks = {label(week): week for week in range(len(counts))}
    index = {code: i for i, code in enumerate(geo.codes)}
    with tempfile.TemporaryDirectory() as scratch:
        config, cases = Path(scratch, "outbreakd.toml"), Path(scratch, "cases.csv")
        Path(scratch, "inbox").mkdir()
        paths = {
            key: json.dumps(str(geo.folder / f"{key}.csv"))
            for key in ("areas", "neighbours")
        }
        config.write_text(CONFIG.format(**paths))
        with open(cases, "w") as file:
            file.write("period,area,cases\n")
            for period, row in zip(weeks, counts):
                file.writelines(
                    f"{period},{code},{n}\n" for code, n in zip(geo.codes, row)
                )
        common = ["--config", str(config), "--disease", "trial"]
        subprocess.run(
            [binary, "import", *common, str(cases)],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        lines = subprocess.check_output(
            [binary, "backtest", *common, "--from", label(HISTORY), "--json"]
        )
    signals: Signals = {}
    for signal in map(json.loads, lines.splitlines()):
        signals.setdefault(weeks[signal["period"]], []).append(
            [index[a] for a in signal["areas"]]
        )
    return signals


def run_scan(scenario: Scenario, allowed: int) -> Signals:
    weeks, nearest = range(HISTORY, len(scenario.quiet)), scenario.geo.nearest
    quiet = [
        s
        for w in weeks
        for s, _ in permutation_scan.clusters(scenario.quiet, nearest, w)
    ]
    threshold = sorted(quiet, reverse=True)[min(allowed, len(quiet) - 1)]
    return {
        w: [
            a
            for s, a in permutation_scan.clusters(scenario.planted, nearest, w)
            if s > threshold
        ]
        for w in weeks
    }


def score(scenario: Scenario, signals: Signals) -> Score:
    delays, overlaps = [], []
    for outbreak in scenario.outbreaks:
        zone = set(outbreak.areas)
        for delay in range(len(simulate.EPIDEMIC_CURVE)):
            named = map(set, signals.get(outbreak.first_week + delay, []))
            if hits := [a for a in named if a & zone and len(a) <= WIDEST_HIT]:
                delays.append(delay)
                overlaps.append(max(len(a & zone) / len(a | zone) for a in hits))
                break
    n = len(scenario.outbreaks)
    return Score(
        len(delays) / n,
        sum(d <= 2 for d in delays) / n,
        float(np.mean(overlaps or [0])),
    )


def count_signals(binary: str, scenario: Scenario) -> tuple[int, float]:
    """The signals on the untouched counts, and the seconds that they took."""
    started = time.monotonic()
    signals = run_outbreakd(binary, scenario.geo, scenario.quiet)
    return sum(map(len, signals.values())), time.monotonic() - started


def compare(
    binary: str, scenario: Scenario, untouched: tuple[int, float] | None
) -> tuple[float, Score, Score]:
    """Print one row; return signals a year on the untouched counts, our score and the scan's."""
    unexplained, seconds = untouched or count_signals(binary, scenario)
    weeks, started = len(scenario.quiet) - HISTORY, time.monotonic()
    ours = score(scenario, run_outbreakd(binary, scenario.geo, scenario.planted))
    pace = (seconds + time.monotonic() - started) / (2 * weeks)
    scan = score(scenario, run_scan(scenario, max(unexplained, round(weeks / 52))))
    yearly = unexplained / weeks * 52
    print(
        f"{scenario.name:<14}{yearly:5.1f} signals/yr untouched | found {ours.found:.2f} "
        f"(scan {scan.found:.2f}) | by peak {ours.by_peak:.2f} ({scan.by_peak:.2f}) | "
        f"overlap {ours.overlap:.2f} ({scan.overlap:.2f}) | {1000 * pace:.0f} ms/week",
        flush=True,
    )
    return yearly, ours, scan


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the outbreakd executable")
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--real", type=Path, metavar="FOLDER", help="plant on real counts instead"
    )
    args = parser.parse_args()
    untouched = None
    if args.real:
        # Every planting starts from the same counts.
        untouched = count_signals(args.binary, simulate.real(args.real.resolve(), 0))
        seeds = range(args.seed, args.seed + REAL_PLANTINGS)
        scenarios = (simulate.real(args.real.resolve(), seed) for seed in seeds)
        most_signals, least_lead = 12.0, 0.0
    else:
        scenarios = (
            simulate.simulated(name, args.years, args.seed)
            for name in simulate.DISEASES
        )
        most_signals, least_lead = 1.5, 0.10
    rows = [compare(args.binary, scenario, untouched) for scenario in scenarios]
    worst = max(yearly for yearly, _, _ in rows)
    lead = float(np.mean([ours.found - scan.found for _, ours, scan in rows]))
    overlap = float(np.mean([ours.overlap - scan.overlap for _, ours, scan in rows]))
    print(
        f"at most {worst:.2f} signals/yr untouched (bar {most_signals}); "
        f"lead {lead:+.2f} (bar {least_lead:+.2f}); overlap {overlap:+.2f} (bar {LEAST_OVERLAP:+.2f})"
    )
    return int(worst > most_signals or lead < least_lead or overlap < LEAST_OVERLAP)


if __name__ == "__main__":
    sys.exit(main())
