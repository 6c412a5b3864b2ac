#!/usr/bin/env python3
"""Score `outbreakd backtest --as-reported` on a line list, beside what agencies run. Needs numpy.

A signal finds an outbreak if at least two of its cases, and a fifth of them, belong to it.
`ahead` is the mean share of an outbreak's cases that had not yet begun when it was found (0 if never).
`focus` is the median share of that first signal's cases that belong to the outbreak.
The rivals' thresholds are set with hindsight, to signal as often on the list without outbreaks as
outbreakd did, and at least once a year. `both` gives half of that allowance to each of the two.
"""

import argparse
import datetime as dt
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from agencies import Scan, Signal, Thresholds, Told
from line_list import AGES, SEXES, SPORADIC, UNTYPED, Cases, Scenario, World
from simulate import FIRST_MONDAY, HISTORY, label
from trial import CONFIG

Signals = dict[int, list[Signal]]  # by week
MOST_FALSE, LEAST_LEAD, LEAST_LEAD_AHEAD = 1.5, 0.15, 0.03


@dataclass(frozen=True)
class Score:
    found: np.ndarray  # by outbreak
    ahead: np.ndarray
    focus: float


def run_outbreakd(
    binary: str, scenario: Scenario, cases: Cases, groups: bool
) -> Signals:
    geo, weeks = scenario.geo, {label(week): week for week in range(scenario.weeks + 9)}
    days = [str(FIRST_MONDAY + dt.timedelta(days=d)) for d in range(7 * len(weeks))]
    types = [f"T{k + 1:02}" for k in range(scenario.world.types)] + [""]
    values = {"type": {**{t: k for k, t in enumerate(types)}, "": UNTYPED}}
    values |= {
        "age": {a: i for i, a in enumerate(AGES)},
        "sex": {s: i for i, s in enumerate(SEXES)},
    }
    index = {code: i for i, code in enumerate(geo.codes)}
    with tempfile.TemporaryDirectory() as scratch:
        config, file = Path(scratch, "outbreakd.toml"), Path(scratch, "cases.csv")
        Path(scratch, "inbox").mkdir()
        paths = {
            key: json.dumps(str(geo.folder / f"{key}.csv"))
            for key in ("areas", "neighbours")
        }
        config.write_text(
            CONFIG.format(**paths) + 'groups = ["type", "age", "sex"]\n' * groups
        )
        rows = zip(
            cases.onset, cases.reported, cases.area, cases.type, cases.age, cases.sex
        )
        lines = (
            f"{days[o]},{days[r]},{geo.codes[a]},{types[t]},{AGES[g]},{SEXES[s]}\n"
            for o, r, a, t, g, s in rows
        )
        file.write_text("date,reported,area,type,age,sex\n" + "".join(lines))
        common = ["--config", str(config), "--disease", "trial"]
        subprocess.run(
            [binary, "import", *common, str(file)],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        span = ["--from", label(HISTORY), "--to", label(scenario.weeks - 1)]
        output = subprocess.check_output(
            [binary, "backtest", *common, *span, "--as-reported", "--json"]
        )
    signals: Signals = {}
    for line in map(json.loads, output.splitlines()):
        group = {
            key: [values[key][v] for v in chosen]
            for key, chosen in (line.get("group") or {}).items()
        }
        signal = Signal(
            weeks[line["since"]], np.array([index[a] for a in line["areas"]]), group
        )
        signals.setdefault(weeks[line["period"]], []).append(signal)
    return signals


def rival(detector: type, scenario: Scenario) -> Callable[[int], Signals]:
    """Runs a detector, and returns its signals as a function of how many false ones are allowed."""
    weeks = range(HISTORY, scenario.weeks)
    quiet, planted = (
        detector(scenario, scenario.quiet),
        detector(scenario, scenario.planted),
    )
    # Counting only each week's best errs in the rival's favour.
    false = sorted((max(s.score for s in quiet(w)) for w in weeks), reverse=True)
    scored = {w: planted(w) for w in weeks}
    return lambda allowed: {
        w: [s for s in scored[w] if s.score > false[min(allowed, len(false) - 1)]]
        for w in weeks
    }


def score(scenario: Scenario, signals: Signals) -> Score:
    cases, n = scenario.planted, len(scenario.kinds)
    first, focus = np.full(n, np.inf), np.zeros(n)
    for week in sorted(signals):
        for signal in signals[week]:
            known = cases.known(signal.since, week)
            inside = np.isin(known.area, signal.areas)
            for key, chosen in signal.group.items():
                inside &= np.isin(getattr(known, key), chosen)
            held = np.bincount(
                known.outbreak[inside & (known.outbreak != SPORADIC)], minlength=n
            )
            hit = (held >= max(2, inside.sum() / 5)) & (week <= first)
            first[hit], focus[hit] = (
                week,
                np.maximum(focus[hit], held[hit] / max(inside.sum(), 1)),
            )
    planted, found = cases.where(cases.outbreak != SPORADIC), np.isfinite(first)
    later = np.bincount(
        planted.outbreak, planted.onset // 7 > first[planted.outbreak], n
    )
    return Score(
        found,
        later / np.bincount(planted.outbreak),
        float(np.median(focus[found])) if found.any() else 0,
    )


def show(name: str, scenario: Scenario, result: Score) -> None:
    kinds = np.array([kind.name for kind in scenario.kinds])
    by_kind = "".join(
        f"{result.found[kinds == k.name].mean():10.2f}" for k in scenario.world.kinds
    )
    print(
        f"{name:<11}{result.found.mean():6.2f}{result.ahead.mean():6.2f}{result.focus:6.2f}{by_kind}",
        flush=True,
    )


def compare(binary: str, scenario: Scenario, groups: bool) -> bool:
    weeks, started = scenario.weeks - HISTORY, time.monotonic()
    false = sum(
        map(len, run_outbreakd(binary, scenario, scenario.quiet, groups).values())
    )
    ours = score(scenario, run_outbreakd(binary, scenario, scenario.planted, groups))
    pace, allowed = (
        (time.monotonic() - started) / (2 * weeks),
        max(false, round(weeks / 52)),
    )
    print(
        f"{'':<11} found ahead focus"
        + "".join(f"{k.name:>10}" for k in scenario.world.kinds)
    )
    show("outbreakd", scenario, ours)
    scan, thresholds, told = (
        rival(detector, scenario) for detector in (Scan, Thresholds, Told)
    )
    halves = scan(allowed // 2), thresholds(allowed // 2)
    both = {week: halves[0][week] + halves[1][week] for week in halves[0]}
    rivals = {"scan": scan(allowed), "thresholds": thresholds(allowed), "both": both}
    scores = {name: score(scenario, signals) for name, signals in rivals.items()}
    for name, result in {**scores, "told": score(scenario, told(allowed))}.items():
        show(name, scenario, result)
    yearly = false / weeks * 52
    lead = ours.found.mean() - max(s.found.mean() for s in scores.values())
    ahead = ours.ahead.mean() - max(s.ahead.mean() for s in scores.values())
    print(
        f"{yearly:.2f} false signals/yr (bar {MOST_FALSE}); lead {lead:+.2f} (bar {LEAST_LEAD:+.2f}); "
        f"ahead {ahead:+.2f} (bar {LEAST_LEAD_AHEAD:+.2f}); {1000 * pace:.0f} ms/week"
    )
    return bool(
        yearly <= MOST_FALSE and lead >= LEAST_LEAD and ahead >= LEAST_LEAD_AHEAD
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the outbreakd executable")
    parser.add_argument("--years", type=int, default=16)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--no-groups", action="store_true", help="leave `groups` out of the settings"
    )
    usual = {k: v for k, v in vars(World()).items() if k != "kinds"}
    for name, value in usual.items():
        kind = int if name == "types" else float
        parser.add_argument("--" + name.replace("_", "-"), type=kind, default=value)
    args = parser.parse_args()
    world = World(**{name: getattr(args, name) for name in usual})
    return int(
        not compare(
            args.binary, Scenario(world, args.years, args.seed), not args.no_groups
        )
    )


if __name__ == "__main__":
    sys.exit(main())
