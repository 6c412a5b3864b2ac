"""Times the daemon's work at a nation's scale, as whole processes.

Usage: python3 benches/daemon.py target/release/outbreakd [PART...]

The parts are week, diseases, areas, history, rows, idle and groups. Needs numpy and GNU time.
"""

import datetime as dt
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from estimators import verdict

LAST_MONDAY = dt.date(2024, 6, 3)


class Site:
    """Weekly diseases with stored history, on a random map of unequal areas."""

    header = "period,area,cases\n"

    def __init__(
        self, binary: str, folder: Path, areas: int, rates: list[float]
    ) -> None:
        self.binary, self.folder, self.rates = binary, folder, rates
        self.rng = np.random.default_rng(areas)
        self.sizes = self.rng.lognormal(-0.25, 0.7, areas)
        (folder / "inbox").mkdir(parents=True)
        points = self.rng.uniform(0, 1000, (areas, 2))
        rows = (
            f"{area},{x},{y},{round(1e5 * self.sizes[area])}\n"
            for area, (x, y) in enumerate(points)
        )
        (folder / "areas.csv").write_text("area,x,y,population\n" + "".join(rows))
        diseases = (f'[diseases.d{d}]\nperiod = "week"\n' for d in range(len(rates)))
        (folder / "outbreakd.toml").write_text(
            'database = "state.db"\ninbox = "inbox"\n[watch]\nsettle = "0 seconds"\n'
            '[areas]\nfile = "areas.csv"\n' + "".join(diseases)
        )

    def rows(self, disease: int, weeks_back: int, extra: int = 0) -> str:
        label = (LAST_MONDAY - dt.timedelta(weeks=weeks_back)).strftime("%G-W%V")
        season = np.exp(0.4 * np.sin(2 * np.pi * weeks_back / 52.18))
        scatter = self.rng.gamma(15, 1 / 15, self.sizes.size)
        cases = self.rng.poisson(self.rates[disease] * season * self.sizes * scatter)
        cases[0] += extra
        return "".join(f"{label},{a},{n}\n" for a, n in enumerate(cases.tolist()))

    def run(self, *arguments: str) -> tuple[float, float]:
        """Seconds, and the most memory in MB."""
        start = time.perf_counter()
        command = ["/usr/bin/time", "-f", "%M", self.binary, *arguments]
        result = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, check=True
        )
        return time.perf_counter() - start, int(result.stderr.split()[-1]) / 1024

    def store(self, weeks: int) -> tuple[float, float]:
        """Imports each disease's history, and returns what the last one took."""
        for disease in range(len(self.rates)):
            with open(self.folder / "history.csv", "w") as file:
                file.write(self.header)
                file.writelines(self.rows(disease, w) for w in range(weeks, 0, -1))
            cost = self.run("import", "--disease", f"d{disease}", "history.csv")
        return cost

    def new_week(self, outbreaks: range, repeats: int = 5) -> tuple[float, float]:
        """The median cost of one new week, from file to delivered mail."""
        database, copy = self.folder / "state.db", self.folder / "copy.db"
        shutil.copy(database, copy)
        costs = []
        for _ in range(repeats):
            for disease, rate in enumerate(self.rates):
                extra = int(15 + 20 * rate) if disease in outbreaks else 0
                path = self.folder / f"inbox/d{disease}/new.csv"
                path.parent.mkdir(exist_ok=True)
                path.write_text(self.header + self.rows(disease, 0, extra))
            os.sync()
            costs.append(self.run("run", "--once"))
            mail = self.folder / "mail"
            if len(list(mail.glob("*.eml"))) < len(outbreaks):
                raise SystemExit("an outbreak raised no alert")
            shutil.rmtree(mail, ignore_errors=True)
            shutil.copy(copy, database)
        return statistics.median(c[0] for c in costs), max(c[1] for c in costs)


class LineListSite(Site):
    """One disease whose cases have types, ages, sexes and report dates."""

    header = "date,reported,area,type,age,sex\n"

    def __init__(self, binary: str, folder: Path, areas: int, types: int) -> None:
        super().__init__(binary, folder, areas, [0.73])
        with open(folder / "outbreakd.toml", "a") as settings:
            settings.write('groups = ["type", "age", "sex"]\n')
        weights = np.arange(1, types + 1) ** -1.3
        self.frequencies = weights / weights.sum()

    def rows(self, disease: int, weeks_back: int, extra: int = 0) -> str:
        cases = self.rng.poisson(self.rates[disease] * self.sizes)
        areas = np.repeat(np.arange(cases.size), cases)
        types = self.rng.choice(self.frequencies.size, areas.size, p=self.frequencies)
        rows = [*zip(areas.tolist(), types.tolist()), *[(0, 5)] * extra]
        day = LAST_MONDAY - dt.timedelta(weeks=weeks_back)
        delays = np.minimum(self.rng.poisson(0.7, len(rows)), max(weeks_back - 1, 0))
        ages = self.rng.choice(["0-4", "5-14", "15-39", "40-64", "65+"], len(rows))
        sexes = self.rng.choice(["f", "m"], len(rows))
        return "".join(
            f"{day},{day + dt.timedelta(weeks=delay)},{area},T{kind},{age},{sex}\n"
            for (area, kind), delay, age, sex in zip(rows, delays.tolist(), ages, sexes)
        )


def groups(binary: str, scratch: Path) -> None:
    costs = []
    for areas, types in ((413, 30), (413, 300), (4130, 30)):
        site = LineListSite(binary, scratch / f"{areas}-{types}", areas, types)
        site.store(260)
        costs.append(site.new_week(range(1), repeats=3))
    seconds, memory = costs[0]
    print(
        f"A line list of 413 areas and 30 types, with a signal: {seconds:.2f} s and "
        f"{memory:.0f} MB (3 s, 300 MB: {verdict(seconds <= 3 and memory <= 300)})"
    )
    for more, (longer, larger) in zip(("types", "areas and cases"), costs[1:]):
        print(
            f"Ten times the {more}: {longer / seconds:.1f} times as long, in "
            f"{larger:.0f} MB (12: {verdict(longer <= 12 * seconds)})"
        )


def week(binary: str, scratch: Path) -> None:
    site = Site(binary, scratch, 413, [3])
    site.store(260)
    quiet, signal = site.new_week(range(0))[0], site.new_week(range(1))[0]
    print(
        f"One week of 413 areas, from file to mail: {quiet:.3f} s, and {signal:.3f} s "
        f"with a signal (0.5 s: {verdict(signal <= 0.5)})"
    )


def diseases(binary: str, scratch: Path) -> None:
    site = Site(binary, scratch, 413, list(np.geomspace(0.001, 10, 100)))
    site.store(522)
    seconds, memory = site.new_week(range(0, 100, 10), repeats=3)
    size = (scratch / "state.db").stat().st_size / 2**20
    print(
        f"100 diseases, ten with an outbreak, 413 areas, 10 years in {size:.0f} MB: "
        f"{seconds:.1f} s and {memory:.0f} MB (15 s: {verdict(seconds <= 15)})"
    )


def areas(binary: str, scratch: Path) -> None:
    costs = []
    for number in (1100, 11_000):
        site = Site(binary, scratch / str(number), number, [1])
        site.store(261)
        costs.append(site.new_week(range(1)))
    (small, _), (seconds, memory) = costs
    print(
        f"11,000 areas, 5 years, an outbreak: {seconds:.2f} s and {memory:.0f} MB "
        f"(10 s, 500 MB: {verdict(seconds <= 10 and memory <= 500)}); "
        f"{seconds / small:.1f} times 1,100 areas (12: {verdict(seconds <= 12 * small)})"
    )


def history(binary: str, scratch: Path) -> None:
    costs = []
    for years in (5, 50):
        site = Site(binary, scratch / str(years), 413, [3])
        site.store(52 * years)
        costs.append(site.new_week(range(1), repeats=21)[0])
    short, long = costs
    print(
        f"50 years stored against 5: {long:.3f} s against {short:.3f} s "
        f"(within 20%: {verdict(long <= 1.2 * short)})"
    )


def rows(binary: str, scratch: Path) -> None:
    seconds, memory = Site(binary, scratch, 10_000, [10]).store(500)
    print(
        f"Import of 5 million rows, few of them zero: {5e6 / seconds:,.0f} rows a second in "
        f"{memory:.0f} MB (500,000, 300 MB: {verdict(seconds <= 10 and memory <= 300)})"
    )


def idle(binary: str, scratch: Path) -> None:
    site = Site(binary, scratch, 413, [3] * 5)
    site.store(260)
    for disease in range(5):
        (scratch / f"inbox/d{disease}").mkdir()
        text = "period,area,cases\n" + site.rows(disease, 0, 80)
        (scratch / f"inbox/d{disease}/new.csv").write_text(text)
    with subprocess.Popen(
        [binary, "run"], cwd=scratch, stderr=subprocess.DEVNULL
    ) as daemon:

        def cpu_seconds() -> float:
            fields = Path(f"/proc/{daemon.pid}/stat").read_text().split()
            return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

        time.sleep(5)
        before = cpu_seconds()
        time.sleep(61)
        share = (cpu_seconds() - before) / 61
        status = Path(f"/proc/{daemon.pid}/status").read_text()
        daemon.terminate()
    memory = int(status.split("VmRSS:")[1].split()[0]) / 1024
    print(
        f"Idle after five alerts: {memory:.0f} MB and {share:.2%} of a core "
        f"(40 MB, 0.5%: {verdict(memory <= 40 and share < 0.005)})"
    )


if __name__ == "__main__":
    for part in (week, diseases, areas, history, rows, idle, groups):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(str(Path(sys.argv[1]).resolve()), Path(scratch))
