"""Times pmc beside Storm, and prints the tables of docs/performance.md. It needs stormpy 2.0.0."""

import argparse
import json
import math
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
POINTS = 16
# Storm's default iteration stops without a guarantee, so this only guards against answering another question.
AGREEMENT = 1e-3
ACROSS = "| model | build, s | KB | `value`, ns | `holds`, ns | `check`, ns | Storm, ns | `check` vs Storm |"
WHOLE = "| model | states | time, s | memory, MB | Storm, s | Storm, MB | vs Storm |"


@dataclass
class Case:
    name: str
    query: str
    model: str = ""
    qvbs: str = ""
    constants: dict[str, int | str] = field(default_factory=dict)
    ranges: dict[str, list[float]] = field(default_factory=dict)

    def text(self, qvbs: Path) -> str:
        """The model, with the constants that have a range left open."""
        path = min(qvbs.rglob(self.qvbs), default=None) if self.qvbs else HERE / self.model
        if path is None:
            sys.exit(f"there is no {self.qvbs} under {qvbs}")
        text = path.read_text(errors="replace")
        for name in self.ranges:
            text = re.sub(rf"(const\s+double\s+{name})\s*=[^;]*;", r"\1;", text)
        return text

    def settings(self) -> str:
        return ",".join(f"{name}={value}" for name, value in self.constants.items())

    def points(self) -> list[dict[str, float]]:
        """A Latin hypercube: each sixteenth of each range has one."""
        shuffler = random.Random(self.name)
        strata = {name: shuffler.sample(range(POINTS), POINTS) for name in self.ranges}
        return [
            {name: low + (high - low) * (strata[name][k] + 0.5) / POINTS for name, (low, high) in self.ranges.items()}
            for k in range(POINTS)
        ]


@dataclass
class Run:
    output: str
    seconds: float
    megabytes: float


def run(*command: object, patience: int | None = None) -> Run:
    """With `patience`, it is stopped after so many seconds, and what it has printed is kept."""
    words = [str(word) for word in (["timeout", patience] if patience else []) + list(command)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(words, stdout=output, stderr=errors).pid, 0)
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if status and not patience:
            sys.exit(f"{' '.join(words)} failed:\n{errors.read()}")
        return Run(output.read(), seconds, usage.ru_maxrss / 1024)


def storm(case: Case, model: Path, points: list[dict[str, float]], patience: int) -> tuple[Any, Run]:
    """The quickest of Storm's ways."""
    task = {"model": str(model), "query": case.query, "constants": case.settings(), "points": points}
    done = run(sys.executable, HERE / "peer.py", json.dumps(task), patience=patience)
    ways = [json.loads(line) for line in done.output.splitlines() if line.startswith("{")]
    if not ways:
        sys.exit(f"Storm gave no answer for {case.name}. Is stormpy installed for {sys.executable}?")
    return min(ways, key=lambda way: float(way["seconds"])), done


def require_agreement(case: Case, ours: list[float], theirs: list[float]) -> None:
    for own, other in zip(ours, theirs, strict=True):
        if not math.isclose(own, other, rel_tol=AGREEMENT):
            sys.exit(f"{case.name}: pmc has {own}, and Storm {other}")


def inputs(case: Case, model: Path, query: str) -> list[object]:
    return [model, "--prop", query, "--json", *(["--const", case.settings()] if case.constants else [])]


def across(case: Case, model: Path, options: argparse.Namespace) -> float:
    points, code = case.points(), model.with_name("main.rs")
    theirs, _ = storm(case, model, points, 30)
    # About half of the points meet the requirement.
    requirement = case.query.replace("=?", f"<={statistics.median(theirs['values']):.6e}")
    ranges = ",".join(f"{name}={low}..{high}" for name, (low, high) in case.ranges.items())
    declared = [] if options.no_ranges else ["--range", ranges]
    build = run(options.pmc, "compile", *inputs(case, model, requirement), *declared, "-o", code)
    size = code.stat().st_size
    code.write_text(code.read_text() + (HERE / "driver.rs").read_text())
    run("rustc", "--edition=2021", "-Copt-level=3", "--out-dir", code.parent, code)
    numbers = [point[name] for point in points for name in json.loads(build.output)["params"]]
    value, holds, check, *values = map(float, run(code.with_suffix(""), *numbers).output.split())
    require_agreement(case, values, theirs["values"])
    times = " | ".join(f"{seconds * 1e9:,.{int(seconds < 1e-7)}f}" for seconds in (value, holds, check, theirs["seconds"]))
    ratio = float(theirs["seconds"]) / check
    print(f"| {case.name} | {build.seconds:.2f} | {size / 1e3:.0f} | {times} | {ratio:,.0f}× |", flush=True)
    return ratio


def whole(case: Case, model: Path, options: argparse.Namespace) -> float:
    ours = run(options.pmc, "check", *inputs(case, model, case.query))
    (way, theirs), found = storm(case, model, [], 600), json.loads(ours.output)
    require_agreement(case, [found["results"][0]["value"]], way["values"])
    figures = " | ".join(f"{own.seconds:.1f} | {own.megabytes:,.0f}" for own in (ours, theirs))
    ratio = theirs.seconds / ours.seconds
    print(f"| {case.name} | {found['states']:,} | {figures} | {ratio:.1f}× |", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pmc", type=Path, help="the command, built with --release")
    parser.add_argument("--qvbs", type=Path, help="a checkout of QVBS; without it, only our own models run")
    parser.add_argument("--match", default="", help="a regular expression for the names of cases")
    parser.add_argument("--no-ranges", action="store_true", help="time the same points, but declare no ranges")
    options = parser.parse_args()
    cases = [Case(name, **fields) for name, fields in tomllib.loads((HERE / "cases.toml").read_text()).items()]
    cases = [case for case in cases if re.search(options.match, case.name) and (case.model or options.qvbs)]
    for heading, measure, has_ranges in (ACROSS, across, True), (WHOLE, whole, False):
        own = [case for case in cases if bool(case.ranges) == has_ranges]
        if not own:
            continue
        print(f"\n{heading}\n{'| --- ' * (heading.count('|') - 1)}|")
        ratios = []
        for case in own:
            with tempfile.TemporaryDirectory() as folder:
                model = Path(folder, "model.prism")
                model.write_text(case.text(options.qvbs))
                ratios.append(measure(case, model, options))
        print(f"\nGeometric mean {statistics.geometric_mean(ratios):,.1f}×, least {min(ratios):,.1f}×.")


if __name__ == "__main__":
    main()
