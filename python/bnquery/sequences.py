"""Frames with a row for each time step, on their way to a dynamic network and back."""

from __future__ import annotations

import datetime
import json
import numbers
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bnquery import _native, frames
from bnquery.columns import Coded, Floats, Frame
from bnquery.errors import warn_all
from bnquery.optional import needed
from bnquery.variable import Variable


def _time_like(example: Any, text: str) -> Any:
    """The time of a forecast, in the type of the column's own."""
    if isinstance(example, numbers.Real):
        return int(text) if text.lstrip("-").isdigit() else float(text)
    if isinstance(example, datetime.timedelta):
        hours, minutes, seconds = map(float, text.split(":"))
        return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if not isinstance(example, datetime.date):
        return text
    moment = datetime.datetime.fromisoformat(text)
    if not isinstance(example, datetime.datetime):
        return moment.date()
    if not example.tzinfo:
        return moment
    return moment.replace(tzinfo=moment.tzinfo or datetime.timezone.utc).astimezone(example.tzinfo)


def _is_named(column: str, name: str | None) -> bool:
    return name is not None and column.strip().lower() == name.strip().lower()


@dataclass
class Sequences:
    """The nodes of a dynamic network, and the columns that put the rows in order."""

    nodes: _native.Network
    variables: Sequence[Variable]
    id: str | None
    time: str | None
    reading: frames.Reading

    def __post_init__(self) -> None:
        measured = {variable.name for variable in self.variables if variable.continuous}
        self.reading = self.reading._replace(measured=frozenset(measured | {self.time or ""}))

    def _is_key(self, name: str) -> bool:
        return _is_named(name, self.id) or _is_named(name, self.time)

    def states_of(self, name: str) -> Sequence[str] | None:
        position = self.nodes.position(name)
        if position is None:
            return () if self._is_key(name) else None
        return self.variables[position].states

    def or_else(self, others: frames.StatesOf) -> frames.StatesOf:
        """For a frame that may also have a column for each step."""
        return lambda name: others(name) if self.states_of(name) is None else self.states_of(name)

    def track(
        self,
        network: _native.Network,
        cases: Any,
        queries: list[str],
        manner: tuple[bool, int, int | None],
        keywords: dict[str, Any],
    ) -> Any:
        """`manner` is `smooth`, `ahead` and `paths`. A sequence may span partitions, so a Dask frame is computed."""
        frame, native = frames.to_answer(cases, self.nodes, self.states_of, self.reading)
        found = network.track((queries, self.id, self.time, manner), native, keywords)
        warn_all(found["warnings"])
        if manner[2] is not None:
            return self._with_own_ids([json.loads(path) for path in found["paths"]], frame)
        if found["failures"]:
            warn_all([f"{found['failures']} of {frame.rows} rows are left out; each one's `error` says why"])

        added: dict[str, Coded | Floats] = {}
        if manner[1]:
            added["ahead"] = array("d", (ahead for _, ahead, _ in found["places"])).tobytes()
        values, size = memoryview(found["values"]), len(found["margin"])
        added.update({name: values[place * size :][:size] for place, name in enumerate(found["columns"])})
        added.update(
            {name: Coded(*found[name])._replace(kind="labels") for name in ["method", "status"]}, margin=found["margin"]
        )
        added.update(error=Coded(*found["error"]), log_evidence=found["log_evidence"])
        asked = {None, *(self._position_of_query(query) for query in queries)}
        kept = {
            place: f"input_{name}" if name in added else name
            for place, name in enumerate(frame.names)
            if self._is_key(name) or self.nodes.position(name) in asked
        }
        filled = self._forecast_cells(frame, list(kept), found["places"])
        if found["places"]:
            frame = frame.taken([row for row, _, _ in found["places"]])
        rebuilt = frame.rebuilt(kept, filled, added)
        return needed("dask.dataframe").from_pandas(rebuilt, sort=False) if frames.is_dask(cases) else rebuilt

    def _position_of_query(self, query: str) -> int | None:
        position = self.nodes.position(query)
        return self.nodes.position(query.partition("=")[0]) if position is None else position

    def _with_own_ids(self, paths: list[dict[str, Any]], frame: Frame) -> list[dict[str, Any]]:
        for place, name in enumerate(frame.names):
            if _is_named(name, self.id):
                ids = frame.coded(place, repr).cells()
                for path in paths:
                    path["id"] = ids[path["row"] - 1]
        return paths

    def _forecast_cells(
        self, frame: Frame, kept: list[int], places: list[tuple[int, int, str | None]]
    ) -> dict[int, Coded]:
        """A forecast starts as a copy of its sequence's last row. It keeps the id, and gets a time of its own."""
        filled = {}
        for place in kept if places else ():
            if _is_named(frame.names[place], self.time):
                example = frame.coded(place, repr).values[0]
                times = [text and _time_like(example, text) for _, _, text in places]
                codes = array("i", (row if ahead else -1 for row, (_, ahead, _) in enumerate(places)))
                filled[place] = Coded(times, codes.tobytes())
            elif not _is_named(frame.names[place], self.id):
                filled[place] = Coded([None], array("i", (0 if ahead else -1 for _, ahead, _ in places)).tobytes())
        return filled
