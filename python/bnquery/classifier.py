"""A classifier for scikit-learn's pipelines and cross-validation."""

from __future__ import annotations

import warnings
from typing import Any

from bnquery import _native, frames, rows
from bnquery.columns import Array, Frame
from bnquery.errors import InferenceWarning, InputError, OptionError, warn_all
from bnquery.estimator import Estimator
from bnquery.network import Network
from bnquery.optional import needed

_MOST_PARENTS = {"naive": 1, "tan": 2, "free": 3}


def _feature(frame: Frame, place: int, name: str) -> frames.Column:
    column = frames.column_of(frame, place, name, numbers_are_measured=True)
    if {'"inf"', '"-inf"'} & set(column.cells) and column.kind == "measurements":
        raise InputError(f"`{name}` holds infinity")
    return column


def _unused(name: str, names: list[str]) -> str:
    while name in (other.strip().lower() for other in names):
        name += "_"
    return name


class Classifier(Estimator):
    """A Bayesian network that predicts a class. NaN is a gap, and so is a state that fitting did not see.

    `structure` is `tan`, for naive Bayes in which a feature may have one other as a parent; `naive`; or `free`.
    Numbers are cut into `bins` intervals, unless their column is categorical. After `fit`, `network_` is the network,
    in which the states of `target_` are the places of `classes_`.
    """

    def __init__(
        self, structure: str = "tan", *, bins: int = 5, prior: float = 5, time_limit: float = 60, seed: int = 2021
    ) -> None:
        self.structure = structure
        self.bins = bins
        self.prior = prior
        self.time_limit = time_limit
        self.seed = seed

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Classifier:
        numpy = needed("numpy")
        if self.structure not in _MOST_PARENTS:
            raise OptionError(f"`{self.structure}` is none of {', '.join(_MOST_PARENTS)}")
        features, labels = self._features(X, is_fitting=True), self._labels(y)
        weights = numpy.ones(features.rows) if sample_weight is None else numpy.asarray(sample_weight, float)
        if len(labels) != features.rows or weights.shape != (features.rows,):
            raise InputError("X, y and sample_weight need one entry for each case")
        self.classes_, codes = numpy.unique(labels, return_inverse=True)
        if len(set(codes[weights != 0])) < 2:
            raise InputError("a classifier needs cases of two classes, and there is one class or zero with any weight")
        self._names = features.names
        self.target_ = _unused("class", self._names)
        weight = _unused("cases", self._names)
        columns = [_feature(features, place, name) for place, name in enumerate(self._names)]
        places = [f'"{place}"' for place in range(len(self.classes_))]
        columns.append(frames.Column(self.target_, places, codes.astype("int32").tobytes(), "categories"))
        columns.append(frames.column_of(Array(weights[:, None]), 0, weight))
        learning = {"bins": self.bins, "prior": self.prior, "max_parents": _MOST_PARENTS[self.structure]}
        required = [] if self.structure == "free" else [(self.target_, "*")]
        options = {"time_limit": self.time_limit, "seed": self.seed}
        with warnings.catch_warnings():
            # They would come once for each fold, and `network_.learning` has them.
            warnings.simplefilter("ignore", InferenceWarning)
            cases = _native.Cases.in_memory(features.rows, columns, weight)
            self.network_: Network = Network._learned(None, cases, {**learning, "require": required}, options)
        report = self.network_.learning
        left_out = [
            column for column in (report.columns if report else []) if "reason" in column and column["name"] != weight
        ]
        warn_all([f"the feature `{column['name']}` is left out, since {column['reason']}" for column in left_out])
        return self

    def _with_truths_as_bits(self, column: frames.Column) -> frames.Column:
        """Fitted on an array of numbers, a feature of truth values has intervals around 0 and 1."""
        native = self.network_._native
        position = native.position(column.name)
        bits = {'"True"': "1", '"False"': "0"}
        if position is None or not bits.keys() & set(column.cells) or any(native.states_by_cell(position, [*bits])):
            return column
        return column._replace(cells=[bits.get(cell, cell) for cell in column.cells])

    def predict_proba(self, X: Any) -> Any:
        """A column for each of `classes_`."""
        numpy = needed("numpy")
        features = self._features(X, is_fitting=False)
        columns = [self._with_truths_as_bits(_feature(features, place, name)) for place, name in enumerate(self._names)]
        kept = {variable.name for variable in self.network_.variables}
        cases = _native.Cases.in_memory(features.rows, [column for column in columns if column.name in kept], None)
        options = {"time_limit": self.time_limit}
        native = self.network_._native
        answers, _ = rows.answer(native, "batch", False, [self.target_], cases.with_gaps([], True), options)
        if failures := rows.failures(answers):
            raise InputError(f"a case has no answer: {failures[0][1]}")
        return numpy.column_stack(
            [numpy.frombuffer(column.numbers) for column in answers if column.role == "posterior"]
        )

    def predict(self, X: Any) -> Any:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]
