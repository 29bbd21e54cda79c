"""DataFrames for `batch` and `sample`. pandas is imported only when one is needed."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bnquery import _native
from bnquery.errors import InputError, warn_all

if TYPE_CHECKING:
    import pandas

    from bnquery.network import Variable


def pandas_module() -> Any:
    try:
        return importlib.import_module("pandas")
    except ImportError as error:
        raise ImportError("tables need pandas: pip install pandas") from error


def drawn_cases(drawn: dict[str, Any], variables: Sequence[Variable]) -> pandas.DataFrame:
    pandas = pandas_module()
    import numpy

    columns = {}
    for variable, states in zip(variables, drawn["states"]):
        codes = numpy.frombuffer(states, dtype=numpy.uint16)
        columns[variable.name] = pandas.Categorical.from_codes(codes, categories=variable.states)
    if drawn["weights"]:
        columns[drawn["weight_column"]] = numpy.frombuffer(drawn["weights"]).copy()
    frame = pandas.DataFrame(columns)
    frame.attrs.update({key: drawn[key] for key in ["method", "status", "effective_samples"]})
    return frame


def evidence_columns(cases: pandas.DataFrame, network: _native.Network) -> dict[int, tuple[str, list[str], bytes]]:
    """By variable: the column's name, its distinct cells, and each row's index among them."""
    columns = {}
    for name, column in cases.items():
        if (variable := network.position(str(name))) is None:
            continue
        if variable in columns:
            raise InputError(f"`{name}` has two columns")
        codes, cells = column.factorize()
        columns[variable] = (str(name), [str(cell) for cell in cells], codes.astype("int32").tobytes())
    if not columns:
        raise InputError("no column of the cases names a variable of the network")
    return columns


def scored_cases(
    cases: pandas.DataFrame,
    scores: dict[str, Any],
    network: _native.Network,
    variables: Sequence[Variable],
    probability: bool,
) -> pandas.DataFrame:
    """The columns that were no evidence, and then those of the command's CSV."""
    pandas = pandas_module()
    import numpy

    names = [f"P({variables[index].name}={outcome})" for index, outcomes in scores["outcomes"] for outcome in outcomes]
    numbers = numpy.frombuffer(scores["numbers"]).reshape(len(cases), len(names) + 2)
    verdict_of_rows = numpy.frombuffer(scores["verdict_of_rows"], dtype=numpy.int32)

    def said(field: int) -> Any:
        return numpy.array([verdict[field] or None for verdict in scores["verdicts"]], dtype=object)[verdict_of_rows]

    own = {name: numbers[:, index] for index, name in enumerate(names)}
    own.update({"method": said(0), "status": said(1), "margin": numbers[:, -2], "error": said(2)})
    if probability:
        own.update({"P(evidence)": numpy.exp(numbers[:, -1]), "log_evidence": numbers[:, -1]})
    passing = [None, *(index for index, _ in scores["outcomes"])]
    passed = cases.loc[:, [network.position(str(name)) in passing for name in cases.columns]]
    frame = passed.rename(columns=lambda name: f"input_{name}" if name in own else name).assign(**own)

    warn_all(list(dict.fromkeys(warning for verdict in scores["verdicts"] for warning in verdict[3]))[:10])
    if unknown := [f"`{name}`" for name in passed.columns if network.position(str(name)) is None]:
        warn_all([f"these columns are not variables of the network and only pass through: {', '.join(unknown)}"])
    if failed := pandas.notna(own["error"]).sum():
        warn_all([f"{failed} of {len(cases)} cases have no answer; each one's `error` says why"])
    return frame
