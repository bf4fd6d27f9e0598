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
ACROSS = "| model | build, s | KB | `value_unchecked`, ns | `holds`, ns | `check`, ns | Storm, ns | `check` vs Storm |"
WHOLE = "| model | states | time, s | memory, MB | Storm, s | Storm, MB | vs Storm |"
PROOFS = "| model | question | time, s | Storm, s | its way | vs Storm |"
# How far a threshold is from the extreme, and how closely both tools enclose that.
GAP = 0.01
# Storm's two engines that work in floats, with and without bisimulation. The likeliest to be quick comes first.
WAYS = ("lumped", "whole", "lumped robust", "whole robust")


@dataclass
class Case:
    name: str
    query: str
    model: str = ""
    qvbs: str = ""
    parametric: str = ""
    extreme: str = ""
    constants: dict[str, int | str] = field(default_factory=dict)
    ranges: dict[str, list[float]] = field(default_factory=dict)

    def text(self, qvbs: Path, parametric: Path) -> str:
        """The model, with the constants that have a range left open."""
        if self.parametric:
            return (parametric / self.parametric).read_text(errors="replace")
        path = min(qvbs.rglob(self.qvbs), default=None) if self.qvbs else HERE / self.model
        if path is None:
            sys.exit(f"there is no {self.qvbs} under {qvbs}")
        text = path.read_text(errors="replace")
        for name in self.ranges:
            text = re.sub(rf"(const\s+double\s+{name})\s*=[^;]*;", r"\1;", text)
        return text

    def settings(self) -> str:
        return ",".join(f"{name}={value}" for name, value in self.constants.items())

    def declared(self) -> str:
        return ",".join(f"{name}={low}..{high}" for name, (low, high) in self.ranges.items())

    def table(self) -> str:
        return PROOFS if self.extreme else ACROSS if self.ranges else WHOLE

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


def run(*command: object, patience: float | None = None) -> Run:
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


def across(case: Case, model: Path, options: argparse.Namespace) -> list[float]:
    points, code = case.points(), model.with_name("main.rs")
    theirs, _ = storm(case, model, points, 30)
    # About half of the points meet the requirement.
    requirement = case.query.replace("=?", f"<={statistics.median(theirs['values']):.6e}")
    declared = [] if options.no_ranges else ["--range", case.declared()]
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
    return [ratio]


def whole(case: Case, model: Path, options: argparse.Namespace) -> list[float]:
    ours = run(options.pmc, "check", *inputs(case, model, case.query))
    (way, theirs), found = storm(case, model, [], 600), json.loads(ours.output)
    require_agreement(case, [found["results"][0]["value"]], way["values"])
    figures = " | ".join(f"{own.seconds:.1f} | {own.megabytes:,.0f}" for own in (ours, theirs))
    ratio = theirs.seconds / ours.seconds
    print(f"| {case.name} | {found['states']:,} | {figures} | {ratio:.1f}× |", flush=True)
    return [ratio]


def over_region(case: Case, model: Path, query: str, patience: float) -> tuple[float | None, str, float]:
    """Storm's answer, its quickest way, and the time of that. A way is stopped once it cannot be the quickest."""
    best: tuple[float | None, str, float] = (None, "none", patience)
    for way in WAYS:
        region = {"ranges": case.ranges, "way": way, "extreme": case.extreme, "gap": GAP}
        task = {"model": str(model), "query": query, "constants": case.settings(), "points": [], "region": region}
        done = run(sys.executable, HERE / "peer.py", json.dumps(task), patience=best[2])
        answers = [json.loads(line) for line in done.output.splitlines() if line.startswith("{")]
        if answers and done.seconds < best[2]:
            best = (answers[0]["values"][0], way, done.seconds)
    return best


def proofs(case: Case, model: Path, options: argparse.Namespace) -> list[float]:
    """Finds the extreme, proves a threshold just beyond it, and refutes one just within it."""
    given = [model, "--json", "--range", case.declared(), *(["--const", case.settings()] if case.constants else [])]
    search = [options.pmc, "optimise", *given, f"--{case.extreme}imise", case.query]
    extreme, (relation, sign) = json.loads(run(*search).output)["value"], ("<=", 1) if case.extreme == "max" else (">=", -1)
    ratios = []
    for question, side in ("optimum", 0), ("holds", 1), ("violated", -1):
        query = case.query.replace("=?", f"{relation}{extreme * (1 + side * sign * GAP):.15f}") if side else case.query
        ours = run(options.pmc, "prove", *given, "--prop", query, patience=600) if side else run(*search, "--gap", GAP)
        theirs, way, seconds = over_region(case, model, query, options.patience)
        if side:
            agree = json.loads(ours.output)["results"][0]["verdict"] == question and theirs in (None, side > 0)
        else:
            agree = theirs is None or math.isclose(theirs, extreme, rel_tol=2 * GAP)
        if not agree:
            sys.exit(f"{case.name}, {question}: pmc has {ours.output.strip()}, and Storm {theirs}")
        ratios.append(seconds / ours.seconds)
        more = ">" if theirs is None else ""
        figures = f"{ours.seconds:.3f} | {more}{seconds:.2f} | {way} | {more}{ratios[-1]:,.1f}×"
        print(f"| {case.name} | {question} | {figures} |", flush=True)
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pmc", type=Path, help="the command, built with --release")
    parser.add_argument("--qvbs", type=Path, help="a checkout of QVBS; without it, only our own models run")
    parser.add_argument("--parametric", type=Path, help="a folder of models with open probabilities, for the proofs")
    parser.add_argument("--patience", type=float, default=10, help="the seconds that each of Storm's ways gets for a proof")
    parser.add_argument("--match", default="", help="a regular expression for the names of cases")
    parser.add_argument("--no-ranges", action="store_true", help="time the same points, but declare no ranges")
    options = parser.parse_args()
    cases = [Case(name, **fields) for name, fields in tomllib.loads((HERE / "cases.toml").read_text()).items()]
    cases = [case for case in cases if case.model or (options.parametric if case.parametric else options.qvbs)]
    for heading, measure in (ACROSS, across), (WHOLE, whole), (PROOFS, proofs):
        own = [case for case in cases if case.table() == heading and re.search(options.match, case.name)]
        if not own:
            continue
        print(f"\n{heading}\n{'| --- ' * (heading.count('|') - 1)}|")
        ratios = []
        for case in own:
            with tempfile.TemporaryDirectory() as folder:
                model = Path(folder, "model.prism")
                model.write_text(case.text(options.qvbs, options.parametric))
                ratios.extend(measure(case, model, options))
        print(f"\nGeometric mean {statistics.geometric_mean(ratios):,.1f}×, least {min(ratios):,.1f}×.")


if __name__ == "__main__":
    main()
