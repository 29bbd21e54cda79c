"""A network as a model of pgmpy or pyAgrum, and a table with its labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from bnquery.optional import needed
from bnquery.variable import Variable

TableOf = Callable[[str], Any]


def with_labels(table: Any, parents: Sequence[Variable], variable: Variable) -> Any:
    pandas = needed("pandas")
    states = pandas.Index(variable.states, name=variable.name)
    if not parents:
        return pandas.Series(table, states)
    rows = pandas.MultiIndex.from_product(
        [parent.states for parent in parents], names=[parent.name for parent in parents]
    )
    return pandas.DataFrame(
        table.reshape(len(rows), -1), rows if len(parents) > 1 else rows.get_level_values(0), states
    )


def to_pgmpy(variables: Sequence[Variable], table_of: TableOf) -> Any:
    model = needed("pgmpy.models").DiscreteBayesianNetwork()
    model.add_nodes_from([variable.name for variable in variables])
    model.add_edges_from([(parent, variable.name) for variable in variables for parent in variable.parents])
    states = {variable.name: variable.states for variable in variables}
    for variable in variables:
        columns = table_of(variable.name).reshape(-1, len(variable.states)).T
        sizes = [len(states[parent]) for parent in variable.parents]
        names = {name: states[name] for name in [variable.name, *variable.parents]}
        table = needed("pgmpy.factors.discrete").TabularCPD
        model.add_cpds(
            table(variable.name, len(variable.states), columns, variable.parents or None, sizes or None, names)
        )
    return model


def to_pyagrum(variables: Sequence[Variable], table_of: TableOf) -> Any:
    pyagrum = needed("pyagrum")
    model = pyagrum.BayesNet()
    for variable in variables:
        model.add(pyagrum.LabelizedVariable(variable.name, variable.title or variable.name, variable.states))
    for variable in variables:
        # In its tables, the parent that was added first is the fastest.
        for parent in reversed(variable.parents):
            model.addArc(parent, variable.name)
        model.cpt(variable.name).fillWith(table_of(variable.name).ravel().tolist())
    return model
