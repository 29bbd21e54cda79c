"""A network from cases alone."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bnquery import _native, frames, labelled
from bnquery.decisions import CausalEffect
from bnquery.errors import InputError, WrongType
from bnquery.network import Network


def _names(names: Any) -> list[str]:
    return [str(name) for name in frames.as_list(names)]


def _arcs(arcs: Any) -> Sequence[Sequence[str]]:
    if frames.is_path(arcs):
        return _native.arcs_in(arcs)
    if frames.is_frame(arcs):
        frame = frames.frame_of(arcs, lambda _: False)
        if not {"from", "to"} <= set(frame.names):
            raise InputError("a table of arcs needs the columns `from` and `to`")
        arcs = zip(*(frame.coded(frame.names.index(end), repr).cells() for end in ["from", "to"]))
    elif isinstance(arcs, Mapping) and not any(isinstance(key, tuple) for key in arcs):
        arcs = [(parent, child) for parent, children in arcs.items() for child in _names(children)]
    try:
        arcs = list(() if arcs is None else arcs)
        pairs = [arcs] if len(arcs) == 2 and all(isinstance(name, str) for name in arcs) else arcs
        pairs = [(pair["from"], pair["to"]) if isinstance(pair, Mapping) else pair for pair in pairs]
        if not any(isinstance(pair, str) for pair in pairs):
            return [(str(parent), str(child)) for parent, child in pairs]
    except (TypeError, ValueError, KeyError):
        pass
    raise WrongType(f"arcs are pairs of names, not {arcs!r:.60}")


def _cuts(cuts: Any) -> list[tuple[str, list[str]]]:
    if not isinstance(cuts, Mapping):
        raise WrongType(f"`cuts` is a dict from columns to their cut points, not {cuts!r:.60}")
    return [(str(name), [labelled.label(point) for point in frames.as_list(points)]) for name, points in cuts.items()]


def _hidden(hidden: Any) -> list[tuple[str, Any]]:
    if not isinstance(hidden, Mapping):
        raise WrongType(f"`hidden` is a dict from names to numbers of states or `auto`, not {hidden!r:.60}")
    return [(str(name), None if states == "auto" else operator.index(states)) for name, states in hidden.items()]


def _ends(arcs: Any) -> list[str]:
    return [name for arc in _arcs(arcs) for name in arc]


# The keywords that take more than a plain value, a name or a list of names.
_FORMS: dict[str, Callable[[Any], Any]] = {
    "require": _ends,
    "forbid": _ends,
    "arcs": _arcs,
    "cuts": _cuts,
    "hidden": _hidden,
    "family": lambda families: [(str(name), family) for name, family in dict(families).items()],
    "tier": lambda tiers: [_names(names) for names in tiers],
    "season": frames.as_list,
    **dict.fromkeys(["query", "id", "time", "hmm"], str),
}


def learn(cases: Any, *, weight: str | None = None, **options: Any) -> Network:
    """A network from the cases alone. Its `learning` says how each column was read, and lists the `k` best graphs.

    The keywords are the options of `bnquery learn`, with `_` for `-`. One that may be repeated there takes a list.

    `require` and `forbid` take arcs as pairs of names, or as a dict from a parent to its children; `*` is any
    variable. `arcs` is the whole graph in the same forms, or a table of `from` and `to`. `tier` is a list of lists of
    names, and no arc goes from a later list to an earlier one.

    `hidden` is a dict from names to numbers of states or `auto`, `cuts` one from columns to their cut points,
    and `family` one from columns to `normal`, `positive` or `count`.
    """
    learning = {}
    for key, default in _native.learning_defaults().items():
        if (given := options.pop(key, None)) is not None:
            learning[key] = _FORMS[key](given) if key in _FORMS else _names(given) if default == [] else given
    options.setdefault("cases_encoding", options.pop("encoding", None))
    keys = (learning.get("id"), learning.get("time"))
    native = frames.to_read(cases, lambda _: (), frames.Reading.taken_from(options), weight, keys)
    return Network._learned(None, native, learning, options)


def effect(cause: str, query: str, evidence: Any = None, *, cases: Any, adjust: Any, **options: Any) -> CausalEffect:
    """As `Network.effect`, from the cases alone. `adjust` names the columns that came before the cause, or is `*`."""
    adjust = _names(adjust) or ["none"]
    given = _names(list(evidence.keys())) if hasattr(evidence, "keys") else []
    native = frames.to_read(cases, lambda _: (), frames.Reading.taken_from(dict(options)), options.get("weight"))
    columns = _native.Network.of_columns(native, [str(cause), str(query), *given, *_names(adjust)])
    return Network._of(columns, None).effect(cause, query, evidence, cases=cases, adjust=adjust, **options)
