"""Storm's side of a comparison. It reads a task as JSON, and prints a line of JSON for each way to answer it."""

import json
import re
import sys
import time
from collections.abc import Callable
from typing import Any

import stormpy
import stormpy.pars
import stormpy.transformations

Point = dict[str, float]
DIRECTIONS = {"min": "MINIMIZE", "max": "MAXIMIZE"}


class Peer:
    def __init__(self, model: str, query: str, constants: str, points: list[Point]) -> None:
        self.program = stormpy.parse_prism_program(model, prism_compatibility=True)
        self.query, self.constants, self.points = query, constants, points
        self.environment = stormpy.Environment()

    def solve(self, model: Any, query: Any) -> Any:
        """Without an environment of its own, Storm can take ten times as long."""
        return stormpy.model_checking(model, query, environment=self.environment)[model.initial_states[0]]

    def at(self, point: Point) -> tuple[Any, Any]:
        """The program and the properties. Storm leaves no time bound open, so that of the point is put in."""
        text = re.sub(r"(?<=<=)[a-z]\w*", lambda name: f"{point[name[0]]:.12f}", self.query)
        properties = stormpy.parse_properties(text, self.program)
        if not self.constants:
            return self.program, properties
        program, properties = stormpy.instantiate_constants(self.program, self.constants, properties)
        return program, properties

    def whole(self) -> None:
        program, properties = self.at({})
        model = stormpy.build_model[float](program, properties)
        if model.model_type.name == "MDP":
            self.environment = stormpy.environments.sound()
        report([self.solve(model, properties[0])], 0)

    def again(self) -> None:
        """The model is built and lumped once. The slowest way to prepare comes last, since it may never end."""
        program, properties = self.at(self.points[0])
        model = stormpy.build_model[stormpy.RationalFunction](program, properties)
        model = stormpy.transformations.perform_bisimulation(model, properties)
        variables, number = model.collect_all_parameters(), stormpy.RationalFunctionCoefficient
        points = [{own: number(f"{point[own.name]:.18f}") for own in variables} for point in self.points]
        queries = [self.at(point)[1][0] for point in self.points]

        instantiator = stormpy.pars.ModelInstantiator(model)
        self.time(lambda k: self.solve(instantiator.instantiate(points[k]), queries[k]))
        if model.model_type.name == "MDP":
            self.simplified(model, queries[0].get_raw_formula(), points)
        if model.model_type.name in ("DTMC", "MDP"):
            simplifier = stormpy.pars.developer.SparseParametricModelSimplifier(model)
            if simplifier.simplify(queries[0].get_raw_formula()):
                self.simplified(simplifier.simplified_model, simplifier.simplified_formula, points)
        if "<=" not in self.query and model.model_type.name != "MDP":
            function = stormpy.model_checking(model, queries[0], only_initial_states=True)[model.initial_states[0]]
            self.time(lambda k: function.evaluate(points[k]))

    def region(self, ranges: dict[str, list[float]], way: str, extreme: str, gap: float) -> None:
        """Verifies a requirement over the ranges, or finds the extreme of a query. `way` says how."""
        program, properties = self.at({})
        model = stormpy.build_model[stormpy.RationalFunction](program, properties)
        if "lumped" in way:
            model = stormpy.transformations.perform_bisimulation(model, properties)
        sides = ",".join(f"{low}<={name}<={high}" for name, (low, high) in ranges.items())
        region, engines = stormpy.pars.parse_region(sides, model.collect_all_parameters()), stormpy.pars.RegionCheckEngine
        engine = engines.ROBUST_PARAMETER_LIFTING if "robust" in way else engines.PARAMETER_LIFTING
        if "=?" not in self.query:
            report([stormpy.pars.verify(model, properties[0], region=region, region_engine=engine)], 0)
            return
        direction = stormpy.pars.OptimizationDirection[DIRECTIONS[extreme]]
        found = stormpy.pars.compute_extremal_value(
            model, properties[0], region=region, direction=direction, precision=gap, engine=engine
        )
        report([found[0]], 0)

    def simplified(self, model: Any, formula: Any, points: list[Any]) -> None:
        environment, start = self.environment, model.initial_states[0]
        checker = stormpy.pars.developer.SparseInstantiationModelChecker(environment, model)
        checker.specify_formula(stormpy.developer.CheckTask[stormpy.RationalFunction](formula, True))
        checker.set_instantiations_are_graph_preserving(True)
        self.time(lambda k: checker.check(environment, points[k])[start])

    def time(self, answer: Callable[[int], Any]) -> None:
        """The quickest of the rounds over all points that fit into half a second."""
        rounds: list[float] = []
        while sum(rounds) < 0.5:
            began = time.perf_counter()
            values = [answer(index) for index in range(len(self.points))]
            rounds.append(time.perf_counter() - began)
        report(values, min(rounds) / len(values))


def report(values: list[Any], seconds: float) -> None:
    print(json.dumps({"values": [float(value) for value in values], "seconds": seconds}), flush=True)


if __name__ == "__main__":
    task = json.loads(sys.argv[1])
    region = task.pop("region", None)
    peer = Peer(**task)
    if region:
        peer.region(**region)
    elif peer.points:
        peer.again()
    else:
        peer.whole()
