"""Networks from lists and arrays, and from the objects of pgmpy and pyAgrum."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from bnquery.errors import InputError

FlatNode = tuple[str, list[str], list[str], list[float]]


class Node(NamedTuple):
    """A variable to build a network from.

    `table` has an axis for each parent and then one for the variable's own states. It may also be a list of
    distributions, one for each joint state of the parents with the last parent fastest, or all of those in one list.
    """

    name: str
    states: Sequence[object]
    table: Any
    parents: Sequence[str] = ()


def _flat(table: Any, name: str) -> tuple[list[int], list[float]]:
    """The shape and the numbers."""
    table = table.tolist() if hasattr(table, "tolist") else table
    if not isinstance(table, (list, tuple)):
        return [], [float(table)]
    parts = [_flat(part, name) for part in table]
    if any(shape != parts[0][0] for shape, _ in parts):
        raise InputError(f"the table of `{name}` has rows of different lengths")
    return [len(parts), *(parts[0][0] if parts else [])], [number for _, numbers in parts for number in numbers]


def flattened(nodes: Iterable[Node]) -> list[FlatNode]:
    nodes = [Node(*node) for node in nodes]
    sizes = {str(node.name): len(node.states) for node in nodes}
    flat = []
    for node in nodes:
        parents = [node.parents] if isinstance(node.parents, str) else [str(parent) for parent in node.parents]
        shape, numbers = _flat(node.table, node.name)
        # A table with the right numbers on the wrong axes would be read without complaint.
        axes = [sizes.get(parent, 0) for parent in parents] + [len(node.states)]
        is_rows = len(shape) == 2 and shape[1] == axes[-1]
        if len(shape) > 1 and shape != axes and not is_rows and all(axes):
            raise InputError(f"the table of `{node.name}` has the shape {tuple(shape)} and needs {tuple(axes)}")
        flat.append((str(node.name), [str(state) for state in node.states], parents, numbers))
    return flat


def of_pgmpy(model: Any) -> list[Node]:
    cpds = {cpd.variable: cpd for cpd in model.get_cpds()}
    if missing := [name for name in model.nodes() if not hasattr(cpds.get(name), "values")]:
        raise InputError(f"`{missing[0]}` has no discrete probability table")
    states = {name: list(cpd.state_names[name]) for name, cpd in cpds.items()}
    nodes = []
    for name in model.nodes():
        cpd = cpds[name]
        parents = list(cpd.variables[1:])
        table = cpd.values.numpy(force=True) if hasattr(cpd.values, "numpy") else cpd.values
        for axis, parent in enumerate(parents, start=1):
            # A table may list a parent's states in an order of its own.
            listed = list(cpd.state_names[parent])
            if set(listed) != set(states[parent]):
                raise InputError(f"the table of `{name}` and that of `{parent}` give `{parent}` different states")
            table = table.take([listed.index(state) for state in states[parent]], axis=axis)
        nodes.append(Node(str(name), states[name], table.transpose([*range(1, table.ndim), 0]), parents))
    return nodes


def of_pyagrum(model: Any) -> list[Node]:
    nodes = []
    for node in sorted(model.nodes()):
        variable, table = model.variable(node), model.cpt(node)
        # The array's axes are the table's variables backwards, which puts the variable's own last.
        nodes.append(Node(variable.name(), variable.labels(), table.toarray(), table.names[:0:-1]))
    return nodes
