"""Times the exact mixture against mixsqp, and BYM against JAGS, whose answers it must also match.

Usage: python3 benches/estimators.py target/release/outbreakd

Needs numpy and Debian's r-cran-mixsqp and r-cran-rjags. The BYM part needs the Scottish lip cancer
data in `data/scotland` under `$OUTBREAKD_SHARED`, or under `shared` beside the repository.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

HERE = Path(__file__).resolve().parent
SCOTLAND = (
    Path(os.environ.get("OUTBREAKD_SHARED", HERE.parent.parent / "shared"))
    / "data/scotland"
)
CHAINS = 4
JAGS_ITERATIONS = 10_000


def timed_fit(binary: str, *arguments: object) -> tuple[float, Any]:
    """The median seconds of five whole processes, and what they print."""
    times = []
    for _ in range(5):
        with tempfile.TemporaryFile() as output:
            start = time.perf_counter()
            subprocess.run(
                [binary, "fit", *map(str, arguments), "--json"],
                stdout=output,
                check=True,
            )
            times.append(time.perf_counter() - start)
            output.seek(0)
            result = json.load(output)
    return statistics.median(times), result


def run_r(script: str, *arguments: object) -> list[float]:
    command = ["Rscript", str(HERE / script), *map(str, arguments)]
    return [float(word) for word in subprocess.check_output(command, text=True).split()]


def verdict(met: bool) -> str:
    return "met" if met else "NOT MET"


def write_cells(path: Path, cells: int) -> Path:
    rng = np.random.default_rng(1)
    expected = rng.lognormal(np.log(5), 1, cells)
    cases = rng.poisson(
        expected * rng.choice([0.7, 1, 1.5, 3], cells, p=[0.3, 0.5, 0.17, 0.03])
    )
    rows = (f"{area},{cases[area]},{expected[area]:.6g}\n" for area in range(cells))
    path.write_text("area,cases,expected\n" + "".join(rows))
    return path


def mixtures(binary: str, scratch: Path) -> None:
    file = write_cells(scratch / "small.csv", 20_000)
    seconds, result = timed_fit(binary, "mixture", file, "--components", "npmle")
    ours = result["fits"][0]["log_likelihood"]
    peer_seconds, peer = run_r("mixsqp.R", file)
    print(
        f"Exact mixture, 20,000 cells: {seconds:.3f} s against mixsqp's {peer_seconds:.1f} s, "
        f"{peer_seconds / seconds:.0f} times as fast; log-likelihood {ours:.3f} against {peer:.3f} "
        f"(100 times, no lower: {verdict(peer_seconds >= 100 * seconds and ours >= peer)})"
    )


def effective_size(draws: Array) -> float:
    """The measure that `fit` reports, for one quantity's chains laid end to end."""
    halves = (draws / (1 + np.abs(draws))).reshape(2 * CHAINS, -1)
    length = halves.shape[1]
    means = halves.mean(axis=1)
    spectrum = np.abs(np.fft.rfft(halves - means[:, None], 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / length
    within = covariance[0] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[0] + means.var(ddof=1))
    correlation[0] = 1
    pairs = np.minimum.accumulate(correlation.reshape(-1, 2).sum(axis=1))
    return float(draws.size / max(2 * pairs[pairs > 0].sum() - 1, 1))


def bym(binary: str, scratch: Path) -> None:
    if not SCOTLAND.is_dir():
        print(f"BYM on Scotland: skipped, since {SCOTLAND} does not exist")
        return
    cases, neighbours = SCOTLAND / "cases.csv", SCOTLAND / "neighbours.csv"
    arguments = [
        "bym",
        cases,
        "--areas",
        SCOTLAND / "areas.csv",
        "--neighbours",
        neighbours,
    ]
    seconds, result = timed_fit(binary, *arguments)
    (peer_seconds,) = run_r(
        "bym.R", cases, neighbours, JAGS_ITERATIONS, scratch / "draws.csv"
    )
    draws = np.loadtxt(scratch / "draws.csv", delimiter=",")
    peer_sizes = np.array([effective_size(column) for column in draws.T])
    fit = result["fits"][0]
    size = fit["convergence"]["effective_sample_size"]
    speed, peer_speed = size / seconds, peer_sizes.min() / peer_seconds
    print(
        f"BYM on Scotland: {speed:.0f} effective samples a second of the slowest quantity against "
        f"JAGS's {peer_speed:.1f}, {speed / peer_speed:.0f} times as many "
        f"(20 times: {verdict(speed >= 20 * peer_speed)})"
    )

    ours = [area["risk"] for area in result["areas"]] + [
        each["mean"] for each in fit["parameters"]
    ]
    gaps = np.abs(np.array(ours) - draws.mean(axis=0))
    errors = gaps / (draws.std(axis=0) * np.sqrt(1 / peer_sizes + 1 / size))
    exceedance = np.array([area["exceedance"] for area in result["areas"]])
    exceedance_gap = np.abs(
        exceedance - (draws[:, : exceedance.size] > 1).mean(axis=0)
    ).max()
    print(
        f"BYM against JAGS: {errors.size} posterior means differ by at most {gaps.max():.3f}, or "
        f"{errors.max():.1f} Monte Carlo errors; exceedance by at most {exceedance_gap:.3f} "
        f"(3.5 errors: {verdict(errors.max() <= 3.5)})"
    )
    if errors.max() > 3.5:
        raise SystemExit("BYM disagrees with JAGS")


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        mixtures(binary, Path(scratch))
        bym(binary, Path(scratch))


if __name__ == "__main__":
    main(sys.argv[1])
