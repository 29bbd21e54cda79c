"""An imputer for scikit-learn's pipelines."""

from __future__ import annotations

import numbers
from typing import Any

from bnquery import frames
from bnquery.columns import Frame
from bnquery.estimator import Estimator, Transforming
from bnquery.optional import needed


def _cells(features: Frame, place: int) -> tuple[list[Any], list[str], Any]:
    """A column's distinct values, those as JSON, and each row's place among them, which is -1 for a gap."""
    numpy = needed("numpy")
    as_json = frames.as_json_for(features.names[place], ())
    values, packed, _ = features.coded(place, as_json)
    texts = [as_json(value) for value in values]
    codes = numpy.frombuffer(packed, "int32")
    is_gap = numpy.array([text == "null" for text in texts] + [True])
    return list(values), texts, numpy.where(is_gap[codes], -1, codes)


class Imputer(Transforming, Estimator):
    """Fills each gap from the rest of its row, with the posterior mean or the most probable state.

    Cross-validation chooses the kind of network, which is `network_` after `fit`. A column that the network leaves out
    is filled with its commonest value. The result is an array, of floats if all cells are numbers.
    """

    def __init__(self, *, time_limit: float = 60, seed: int = 2021) -> None:
        self.time_limit = time_limit
        self.seed = seed

    def fit(self, X: Any, y: Any = None) -> Imputer:
        numpy = needed("numpy")
        features = self._features(X, is_fitting=True)
        self._learn(features, None, numpy.ones(features.rows), {"query": "*", "continuous": True})
        native = self.network_._native
        self._commonest: list[Any] = []
        self._value_of_state: dict[int, dict[int | None, Any]] = {}
        for place, name in enumerate(self._names):
            values, texts, codes = _cells(features, place)
            known = codes[codes >= 0]
            self._commonest.append(values[numpy.bincount(known).argmax()] if len(known) else numpy.nan)
            position = native.position(name)
            if position is not None and not self.network_.variable(name).continuous:
                self._value_of_state[position] = dict(zip(native.states_by_cell(position, texts), values))
        return self

    def transform(self, X: Any) -> Any:
        numpy = needed("numpy")
        features = self._features(X, is_fitting=False)
        answers = {
            column.variable: column
            for column in self._answers(features, "predict", [])
            if column.role in ("value", "state")
        }
        filled = numpy.empty((features.rows, len(self._names)), dtype=object)
        for place, name in enumerate(self._names):
            values, _, codes = _cells(features, place)
            values.append(self._commonest[place])
            filled[:, place] = [values[code] for code in codes]
            gaps = codes < 0
            answer = answers.get(self.network_._native.position(name))
            if answer is None or answer.variable is None:
                continue
            if answer.role == "value":
                filled[gaps, place] = numpy.frombuffer(answer.numbers)[gaps]
            else:
                value_of = self._value_of_state[answer.variable]
                filled[gaps, place] = [
                    value_of.get(state, values[-1]) for state in numpy.frombuffer(answer.codes, "int32")[gaps]
                ]
        return filled.astype(float) if all(isinstance(cell, numbers.Real) for cell in filled.flat) else filled
