"""Reruns the simulation study of Biggeri et al. (2003) on the 413 German districts.

Usage: python3 benches/biggeri.py target/release/outbreakd

Prints each estimator's bias, variance, mean squared error and rank correlation under four risk
patterns, then how often the mixtures fall short of EM from 50 random starts. Needs numpy.
"""

import csv
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

GERMANY = Path(__file__).resolve().parent.parent / "tests/data/germany"
DATA_SETS = 100
STARTS = 50
# A fit falls short when a random start beats it by this much log-likelihood.
SHORTFALL = 0.01
ESTIMATORS = {
    "smr": ["smr"],
    "poisson-gamma": ["poisson-gamma"],
    "mixture, npmle": ["mixture", "--components", "npmle"],
    "mixture, bic": ["mixture"],
    "transitional, npmle": ["transitional", "--components", "npmle"],
    "transitional, bic": ["transitional"],
    "bym": ["bym", "--chains", "2", "--iterations", "1000"],
    "local-likelihood": ["local-likelihood", "--chains", "2", "--iterations", "1000"],
}


@dataclass
class Districts:
    codes: list[str]
    population: Array
    places: Array
    adjacent: Array


@dataclass
class Pattern:
    name: str
    risks: Array
    expected: Array
    cases: Array


def read_districts() -> Districts:
    areas = list(
        csv.DictReader((GERMANY / "areas.csv").read_text("utf-8").splitlines())
    )
    codes = [area["area"] for area in areas]
    adjacent = np.zeros((len(codes), len(codes)))
    for link in csv.DictReader(
        (GERMANY / "neighbours.csv").read_text("utf-8").splitlines()
    ):
        a, b = codes.index(link["area"]), codes.index(link["neighbour"])
        adjacent[a, b] = adjacent[b, a] = 1
    kilometres = np.array(
        [[70 * float(area["lon"]), 111 * float(area["lat"])] for area in areas]
    )
    return Districts(
        codes,
        np.array([float(area["population"]) for area in areas]),
        kilometres,
        adjacent,
    )


def patterns(districts: Districts) -> list[Pattern]:
    """Maps with the mean and spread of the paper's, and as many cases as its SMRs' variance implies."""
    rng = np.random.default_rng(2003)
    size = len(districts.codes)
    distances = np.linalg.norm(districts.places[:, None] - districts.places, axis=2)

    def smooth() -> Array:
        field: Array = np.exp(-((distances / 70) ** 2)) @ rng.normal(size=size)
        return (field - float(field.mean())) / float(field.std())

    designs = [
        ("HET", np.exp(0.3 * rng.normal(size=size)), 0.87, 0.105, 0.728),
        ("HET-CLUS", smooth() + rng.normal(size=size), 0.89, 0.142, 0.292),
        ("CLUS", np.exp(0.4 * smooth()), 0.94, 0.229, 0.118),
        (
            "MIXT",
            rng.choice([0.8, 0.9, 1.1, 1.2], size, p=[0.15, 0.45, 0.25, 0.15]),
            0.98,
            0.133,
            0.342,
        ),
    ]
    found = []
    for name, shape, mean, spread, variance in designs:
        risks = mean + spread * (shape - shape.mean()) / shape.std()
        expected = (
            districts.population * (risks / districts.population).mean() / variance
        )
        cases = rng.poisson(expected * risks, (DATA_SETS, size)).astype(np.float64)
        found.append(Pattern(name, risks, expected, cases))
    return found


def write(pattern: Pattern, codes: list[str], path: Path) -> None:
    """Each data set is one period, and `fit` takes periods apart."""
    rows = (
        f"{number},{code},{cases:.0f},{expected:.17g}\n"
        for number, data_set in enumerate(pattern.cases)
        for code, cases, expected in zip(codes, data_set, pattern.expected, strict=True)
    )
    path.write_text("period,area,cases,expected\n" + "".join(rows))


def fit(binary: str, file: Path, arguments: list[str]) -> Any:
    """The samplers run short chains, enough for a posterior mean, so their verdict is not needed."""
    geography = [
        "--areas",
        str(GERMANY / "areas.csv"),
        "--neighbours",
        str(GERMANY / "neighbours.csv"),
    ]
    command = [
        binary,
        "fit",
        arguments[0],
        str(file),
        *arguments[1:],
        *geography,
        "--json",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0 and "not converged" not in done.stderr:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout)


def ranks(values: Array) -> Array:
    """Ties share their mean rank."""
    ordered = np.sort(values)
    return (
        np.searchsorted(ordered, values, "left")
        + np.searchsorted(ordered, values, "right")
    ) / 2


def accuracy(result: Any, truth: Array) -> str:
    risks = np.array([area["risk"] for area in result["areas"]]).reshape(DATA_SETS, -1)
    mean_ranks = np.mean([ranks(data_set) for data_set in risks], axis=0)
    bias, variance = (risks - truth).mean(), risks.var(axis=0, ddof=1).mean()
    is_flat = np.ptp(mean_ranks) == 0
    correlation = (
        "-" if is_flat else f"{np.corrcoef(mean_ranks, ranks(truth))[0, 1]:.3f}"
    )
    return f"{bias:.4f} | {variance:.4f} | {((risks - truth) ** 2).mean():.4f} | {correlation}"


def random_search(
    cases: Array, expected: Array, covariate: Array, size: int, seed: int
) -> float:
    """The best log-likelihood that EM reaches. The ten best starts after 60 steps get 400 more."""
    rng = np.random.default_rng(seed)
    design = np.stack([np.ones_like(covariate), covariate])
    products = np.stack([design[0], covariate, covariate**2], axis=1)
    effects = rng.normal(
        [np.log(cases.sum() / expected.sum()), 0.3], [0.5, 0.8], (STARTS, size, 2)
    )
    weights = rng.dirichlet(np.ones(size), STARTS)
    for step in range(460):
        logs = np.clip(effects.reshape(-1, 2) @ design, -50, 50).reshape(
            -1, size, cases.size
        )
        means = expected * np.exp(logs)
        joint = cases * logs - means + np.log(weights + 1e-300)[..., None]
        top = joint.max(axis=1)
        shares = np.exp(joint - top[:, None])
        totals = shares.sum(axis=1)
        shares /= totals[:, None]
        values = (top + np.log(totals)).sum(axis=1)
        weights = shares.mean(axis=2)
        information = ((shares * means) @ products)[
            ..., [[0, 1], [1, 2]]
        ] + 1e-9 * np.eye(2)
        score = (shares * (cases - means)) @ design.T
        effects += np.clip(
            np.linalg.solve(information, score[..., None])[..., 0], -1, 1
        )
        if step == 60:
            best = np.argsort(values)[-10:]
            effects, weights = effects[best], weights[best]
    factorials = sum(np.log(np.arange(1, n + 1)).sum() for n in cases)
    return float(values.max() + cases @ np.log(expected) - factorials)


def neighbour_log_ratios(cases: Array, expected: Array, adjacent: Array) -> Array:
    around, due = adjacent @ cases, adjacent @ expected
    correction = np.where(around == 0, 0.5, 0)
    ratios: Array = np.log((around + correction) / (due + correction))
    return ratios


def local_maxima(
    binary: str, file: Path, pattern: Pattern, adjacent: Array, model: str, size: int
) -> str:
    fits = fit(binary, file, [model, "--components", str(size)])["fits"]

    def lead(number: int) -> float:
        cases = pattern.cases[number]
        covariate = neighbour_log_ratios(cases, pattern.expected, adjacent) * (
            model == "transitional"
        )
        return float(fits[number]["log_likelihood"]) - random_search(
            cases, pattern.expected, covariate, size, number
        )

    with ThreadPoolExecutor(2) as pool:
        leads = np.array(list(pool.map(lead, range(DATA_SETS))))
    return f"| {pattern.name} | {model} | {size} | {(leads < -SHORTFALL).sum()} | {(leads > SHORTFALL).sum()} |"


def main(binary: str) -> None:
    districts = read_districts()
    searches = []
    print(
        "| Pattern | Estimator | Bias | Variance | MSE | Rank correlation |\n|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for pattern in patterns(districts):
            file = Path(scratch) / "cases.csv"
            write(pattern, districts.codes, file)
            for name, arguments in ESTIMATORS.items():
                figures = accuracy(fit(binary, file, arguments), pattern.risks)
                print(f"| {pattern.name} | {name} | {figures} |", flush=True)
            for model in ["mixture", "transitional"]:
                for size in [2, 3]:
                    searches.append(
                        local_maxima(
                            binary, file, pattern, districts.adjacent, model, size
                        )
                    )
    print(
        f"\nOf {DATA_SETS} fits, how many fall short of {STARTS} random starts and how many beat them:\n"
    )
    print("| Pattern | Model | Components | Short | Better |\n|---|---|---|---|---|")
    print("\n".join(searches))


if __name__ == "__main__":
    main(sys.argv[1])
