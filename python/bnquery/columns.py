"""What every kind of frame has to offer, and the plainest kind: a list of dicts."""

from __future__ import annotations

import datetime
import decimal
import math
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, Union

from bnquery.findings import is_missing
from bnquery.optional import needed

AsJson = Callable[[Any], str]


class Coded(NamedTuple):
    """A column as its distinct values, and each row's place among them as a 32-bit number, which is -1 for none."""

    values: Sequence[Any]
    codes: bytes
    # "categories", if the values are the column's states in their order, and "labels" if they are in no order.
    kind: str = ""

    def cells(self) -> list[Any]:
        values = [*self.values, None]
        return [values[code] for code in memoryview(self.codes).cast("i")]


# Each has 64-bit floats.
Floats = Union[bytes, bytearray, memoryview]
Added = Mapping[str, Union[Coded, Floats]]


class Frame(Protocol):
    rows: int
    names: list[str]

    def coded(self, place: int, as_json: AsJson) -> Coded:
        """Cells that cannot be compared otherwise are told apart by their JSON."""

    def numbers(self, place: int) -> bytes | None:
        """As 64-bit floats, if the column's type is for numbers."""

    def taken(self, rows: Sequence[int]) -> Frame:
        """These rows, of which some may come again."""

    def rebuilt(self, kept: Mapping[int, str], filled: Mapping[int, Coded], added: Added) -> Any:
        """A frame of the same kind: some of the columns under these names, cells written over them, and new ones.

        In `filled`, the code -1 leaves a cell as it is, and the value None empties it.
        """


def coded_by_json(cells: Iterable[Any], as_json: AsJson) -> Coded:
    """A likelihood cannot be hashed, and True would pass for 1."""
    places: dict[str, int] = {}
    values: list[Any] = []
    codes = array("i")
    for cell in cells:
        place = places.setdefault(as_json(cell), len(places))
        if place == len(values):
            values.append(cell)
        codes.append(place)
    return Coded(values, codes.tobytes())


def in_type_of(example: Any, values: Sequence[Any]) -> list[Any]:
    """Turns predicted floats into durations or decimals, if `example` from their column is one."""
    if isinstance(example, datetime.timedelta):
        return [datetime.timedelta(seconds=value) if isinstance(value, float) else value for value in values]
    if isinstance(example, decimal.Decimal):
        return [decimal.Decimal(str(value)) if isinstance(value, float) else value for value in values]
    return list(values)


class Array:
    """NumPy's, with a row for each case."""

    def __init__(self, cells: Any) -> None:
        self._cells = cells
        self.rows = len(cells)
        self.names = [f"x{place}" for place in range(cells.shape[1])]

    def coded(self, place: int, as_json: AsJson) -> Coded:
        column = self._cells[:, place]
        if column.dtype.kind not in "iuf":
            return coded_by_json(column if column.dtype.kind in "mM" else column.tolist(), as_json)
        values, codes = needed("numpy").unique(column, return_inverse=True)
        return Coded(values.tolist(), codes.astype("int32").tobytes())

    def numbers(self, place: int) -> bytes | None:
        return None

    def taken(self, rows: Sequence[int]) -> Frame:
        return Array(self._cells[list(rows)])

    def rebuilt(self, kept: Mapping[int, str], filled: Mapping[int, Coded], added: Added) -> Any:
        cases = [dict(zip(self.names, row)) for row in self._cells.tolist()]
        return Dicts(cases).rebuilt(kept, filled, added)


class Dicts:
    def __init__(self, cases: Sequence[Mapping[Any, Any]]) -> None:
        self._cases = cases
        self._keys = list(dict.fromkeys(key for case in cases for key in case))
        self.rows = len(cases)
        self.names = [str(key) for key in self._keys]

    def coded(self, place: int, as_json: AsJson) -> Coded:
        return coded_by_json((case.get(self._keys[place]) for case in self._cases), as_json)

    def numbers(self, place: int) -> bytes | None:
        return None

    def taken(self, rows: Sequence[int]) -> Frame:
        return Dicts([self._cases[row] for row in rows])

    def rebuilt(self, kept: Mapping[int, str], filled: Mapping[int, Coded], added: Added) -> list[dict[Any, Any]]:
        keys = {
            self._keys[place]: self._keys[place] if name == self.names[place] else name for place, name in kept.items()
        }
        cases = [{keys[key]: cell for key, cell in case.items() if key in keys} for case in self._cases]
        for place, column in filled.items():
            key = self._keys[place]
            example = next((case[key] for case in self._cases if not is_missing(case.get(key))), None)
            values = in_type_of(example, column.values)
            for case, code in zip(cases, memoryview(column.codes).cast("i")):
                if code >= 0:
                    case[key] = values[code]
        for name, new in added.items():
            if isinstance(new, Coded):
                cells = new.cells()
            else:
                cells = [None if math.isnan(number) else number for number in memoryview(new).cast("d")]
            for case, cell in zip(cases, cells):
                case[name] = cell
        return cases
