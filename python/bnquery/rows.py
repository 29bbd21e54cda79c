"""The questions that take or give many rows."""

from __future__ import annotations

import contextlib
import math
import numbers
import time
from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bnquery import _native, frames
from bnquery.columns import Coded, Dicts, Frame
from bnquery.errors import warn_all
from bnquery.optional import needed
from bnquery.pandas_frames import PandasFrame
from bnquery.variable import Variable


def drawn_cases(drawn: dict[str, Any], variables: Sequence[Variable], kind: str) -> Any:
    columns: dict[str, Coded | bytes] = {}
    for variable, states in zip(variables, drawn["states"]):
        columns[variable.name] = Coded(variable.states, states, "categories")
    if drawn["weights"]:
        columns[drawn["weight_column"]] = drawn["weights"]
    frame = frames.new_frame(kind, len(drawn["states"][0]) // 4, columns)
    if kind == "pandas":
        frame.attrs.update({key: drawn[key] for key in ["method", "status", "effective_samples"]})
    return frame


def by_partition(work: Callable[..., Any], cases: Any, **arguments: Any) -> Any:
    """`work` on each partition of a Dask frame, once that is computed."""
    return cases.map_partitions(_apply, work, arguments, meta=work(cases=cases._meta, **arguments))


def _apply(part: Any, work: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    return work(cases=part, **arguments)


def predict_by_partition(predict: Callable[..., Any], cases: Any, **arguments: Any) -> Any:
    """A partition in which a column is all gaps still has to write its states as the others do."""
    numeric = cases.select_dtypes(["number", "boolean"])
    if numeric.columns.empty:
        return by_partition(predict, cases, **arguments)
    extremes = needed("dask").delayed(_extremes)(numeric.min(), numeric.max())
    return cases.map_partitions(_predict_part, predict, arguments, extremes, meta=predict(cases._meta, **arguments))


def _extremes(least: Any, greatest: Any) -> dict[str, list[Any]]:
    return {str(name): [least[name], greatest[name]] for name in least.dropna().index}


def _predict_part(part: Any, predict: Callable[..., Any], arguments: dict[str, Any], examples: Any) -> Any:
    return predict(part, _examples=examples, **arguments)


def score_by_partition(score_part: Callable[[Any], str], cases: Any) -> tuple[list[str], float]:
    dask = needed("dask")
    started = time.perf_counter()
    parts = dask.compute(*(dask.delayed(score_part)(part) for part in cases.to_delayed()))
    return list(parts), time.perf_counter() - started


def _is_truth(value: Any) -> bool:
    return type(value).__name__ in ("bool", "bool_")


@dataclass
class Rows:
    """A network, and the keywords that hold for every row."""

    network: _native.Network
    variables: Sequence[Variable]
    keywords: dict[str, Any]
    reading: frames.Reading
    # Values from other parts of the same frame, by column.
    examples: Mapping[str, list[Any]] = field(default_factory=dict)

    def states_of(self, name: str) -> Sequence[str] | None:
        position = self.network.position(name)
        return None if position is None else self.variables[position].states

    def _answers(self, task: str, queries: list[str], cases: Any) -> tuple[Frame, dict[str, Any]]:
        frame, native = frames.to_answer(cases, self.network, self.states_of, self.reading)
        answers, warnings = self.network.answer_rows(task, queries, native, self.keywords)
        warn_all(warnings + answers["warnings"])
        return frame, answers

    def batch(self, queries: list[str], cases: Any, probability: bool) -> Any:
        """The columns that were no evidence, and then those of the command's CSV."""
        frame, answers = self._answers("probability" if probability else "batch", queries, cases)
        if isinstance(frame, Dicts):
            frame = PandasFrame(frame.rebuilt(dict(enumerate(frame.names)), {}, {}), bool)
        *posteriors, margins, logs = answers["numbers"]
        names = [f"P({self.variables[own].name}={state})" for own, states in answers["outcomes"] for state in states]
        method, status, error = (_said(answers, part) for part in range(3))
        own = dict(zip(names, posteriors), method=method, status=status, margin=margins, error=error)
        if probability:
            own["P(evidence)"] = array("d", map(_exp, memoryview(logs).cast("d"))).tobytes()
            own["log_evidence"] = logs
        passing = [None, *(index for index, _ in answers["outcomes"])]
        kept = {place: name for place, name in enumerate(frame.names) if self.network.position(name) in passing}
        if failures := _failures(answers):
            warn_all([f"{len(failures)} of {frame.rows} cases have no answer; each one's `error` says why"])
        return frame.rebuilt({place: f"input_{name}" if name in own else name for place, name in kept.items()}, {}, own)

    def predict_proba(self, query: str, cases: Any) -> Any:
        frame, answers = self._answers("batch", [query], cases)
        _warn_of_failures(answers, frame, "have no answer")
        return frame.rebuilt({}, {}, dict(zip(answers["outcomes"][0][1], answers["numbers"])))

    def predict(self, queries: list[str], cases: Any, joint: bool, confidence: bool) -> Any:
        frame, answers = self._answers("joint" if joint else "predict", queries, cases)
        places = {self.network.position(name): place for place, name in enumerate(frame.names)}
        filled = {}
        added: dict[str, Coded | bytes] = {}
        for (index, states), codes in zip(answers["outcomes"], answers["states"]):
            if index not in places:
                added[self.variables[index].name] = Coded(states, codes)
            elif queries and _failures(answers):
                # Without an answer, the row's own label would pass for the prediction.
                emptied = array("i", (code % (len(states) + 1) for code in memoryview(codes).cast("i")))
                filled[places[index]] = Coded([*self._as_written(index, frame, places[index]), None], emptied.tobytes())
            elif codes.strip(b"\xff"):
                filled[places[index]] = Coded(self._as_written(index, frame, places[index]), codes)
        if confidence:
            for (index, _), shares in zip(answers["outcomes"], answers["numbers"]):
                added[f"P({self.variables[index].name})"] = shares
        _warn_of_failures(answers, frame, "have no prediction")
        kept = {place: f"input_{name}" if name in added else name for place, name in enumerate(frame.names)}
        return frame.rebuilt(kept, filled, added)

    def _as_written(self, index: int, frame: Frame, place: int) -> list[Any]:
        """Each of a variable's states as its column writes it, such as True or 1 for yes, or else by its name."""
        variable = self.variables[index]
        as_json = frames.as_json_for(variable.name, variable.states)
        values = [value for value in frame.coded(place, as_json).values if as_json(value) != "null"]
        values += self.examples.get(frame.names[place], [])
        names = {state.strip().lower() for state in variable.states}
        candidates = [value for value in values if str(value).strip().lower() in names]
        if values and all(_is_truth(value) for value in values):
            candidates = [False, True]
        elif values and all(isinstance(value, numbers.Real) for value in values):
            candidates = _numbers(variable.states) or ([0, 1] if set(values) <= {0, 1} else [])
        states = self.network.states_by_cell(index, [as_json(value) for value in candidates])
        if candidates == [0, 1] and states[0] == states[1]:
            return list(variable.states)
        written = {state: value for state, value in reversed(list(zip(states, candidates)))}
        return [written.get(state, name) for state, name in enumerate(variable.states)]


def _numbers(states: Sequence[str]) -> list[float]:
    found = []
    for state in states:
        with contextlib.suppress(ValueError):
            number = float(state)
            found.append(int(number) if number.is_integer() else number)
    return found


def _exp(log: float) -> float:
    # A Markov network's total may be beyond a float.
    return math.inf if log > 709.78 else math.exp(log)


def _said(answers: dict[str, Any], part: int) -> Coded:
    return Coded([verdict[part] or None for verdict in answers["verdicts"]], answers["verdict_of_rows"])


def _failures(answers: dict[str, Any]) -> list[tuple[int, str]]:
    errors = _said(answers, 2)
    return [(row, error) for row, error in enumerate(errors.cells(), 1) if error] if any(errors.values) else []


def _warn_of_failures(answers: dict[str, Any], frame: Frame, outcome: str) -> None:
    if failures := _failures(answers):
        row, error = failures[0]
        warn_all([f"{len(failures)} of {frame.rows} cases {outcome}; the first is row {row}: {error}"])
