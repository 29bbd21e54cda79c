"""The DataFrames of pandas, whose index counts too."""

from __future__ import annotations

import copy
import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bnquery.columns import Added, AsJson, Coded, Floats, coded_by_json, in_type_of
from bnquery.errors import WrongType
from bnquery.optional import needed


def _objects(column: Coded) -> Any:
    numpy = needed("numpy")
    values = numpy.full(len(column.values) + 1, None)
    for place, value in enumerate(column.values):
        values[place] = value
    return values[numpy.frombuffer(column.codes, numpy.int32)]


def _new_column(column: Coded | Floats) -> Any:
    numpy = needed("numpy")
    if not isinstance(column, Coded):
        return numpy.require(numpy.frombuffer(column), requirements="W")
    if column.kind:
        return needed("pandas").Categorical.from_codes(numpy.frombuffer(column.codes, numpy.int32), column.values)
    return _objects(column)


def _filled(column: Any, filling: Coded) -> Any:
    """It keeps its type, unless the name of a state has to stand among numbers."""
    numpy, pandas = needed("numpy"), needed("pandas")
    example = datetime.timedelta() if column.dtype.kind == "m" else next(iter(column.dropna()), None)
    filling = filling._replace(values=in_type_of(example, filling.values))
    codes = numpy.frombuffer(filling.codes, numpy.int32)
    used = [filling.values[code] for code in numpy.unique(codes) if code >= 0]
    cells = numpy.where(codes >= 0, _objects(filling), column.to_numpy(dtype=object))
    dtype = column.dtype
    if pandas.api.types.is_integer_dtype(dtype) and any(isinstance(value, float) for value in used):
        dtype = numpy.dtype(float) if isinstance(dtype, numpy.dtype) else pandas.Float64Dtype()
    if None in used:
        used = [value for value in used if value is not None]
        # NumPy's whole numbers and truth values have no gap.
        if isinstance(dtype, numpy.dtype) and dtype.kind in "iub":
            dtype = numpy.dtype(object if dtype.kind == "b" else float)
    if isinstance(dtype, pandas.CategoricalDtype):
        dtype = pandas.CategoricalDtype(list(dict.fromkeys([*dtype.categories, *used])), dtype.ordered)
    elif not pandas.api.types.is_string_dtype(dtype) and any(isinstance(value, str) for value in used):
        dtype = object
    return pandas.Series(cells, dtype=object).astype(dtype)


class PandasFrame:
    def __init__(self, cases: Any, is_wanted: Callable[[str], bool]) -> None:
        """`is_wanted` says which levels of the index count as columns, unless a column has the same name."""
        try:
            self.frame = needed("pandas").DataFrame(cases)
        except (TypeError, ValueError) as error:
            raise WrongType(f"cases are a frame, a path or a list of dicts, not {cases!r:.60}: {error}") from None
        index = self.frame.index
        levels = [(place, name) for place, name in enumerate(index.names) if name not in [None, *self.frame.columns]]
        self._levels = [place for place, name in levels if is_wanted(str(name))]
        self._width = len(self.frame.columns)
        self.rows = len(self.frame)
        self.names = [str(name) for name in [*self.frame.columns, *(index.names[place] for place in self._levels)]]

    def _column(self, place: int) -> Any:
        if place < self._width:
            return self.frame.iloc[:, place]
        return self.frame.index.get_level_values(self._levels[place - self._width]).to_series()

    def coded(self, place: int, as_json: AsJson) -> Coded:
        pandas = needed("pandas")
        column = self._column(place)
        if isinstance(column.dtype, pandas.CategoricalDtype):
            codes = column.cat.codes.to_numpy().astype("int32")
            return Coded(list(column.cat.categories), codes.tobytes(), "categories")
        if column.dtype == object and pandas.api.types.infer_dtype(column) != "string":
            return coded_by_json(column, as_json)
        if str(column.dtype) in ("float16", "halffloat[pyarrow]"):
            # Neither pandas nor Arrow can hash these.
            column = column.astype(float)
        codes, values = column.factorize()
        return Coded(values.tolist(), codes.astype("int32").tobytes())

    def numbers(self, place: int) -> bytes | None:
        column = self._column(place)
        return bytes(column.to_numpy(float, na_value=math.nan).tobytes()) if column.dtype.kind in "iuf" else None

    def taken(self, rows: Sequence[int]) -> PandasFrame:
        """An index that only counts the rows counts them anew."""
        taken = copy.copy(self)
        taken.frame, taken.rows = self.frame.iloc[list(rows)], len(rows)
        if self.frame.index.name is None and self.frame.index.equals(needed("pandas").RangeIndex(self.rows)):
            taken.frame = taken.frame.reset_index(drop=True)
        return taken

    def rebuilt(self, kept: Mapping[int, str], filled: Mapping[int, Coded], added: Added) -> Any:
        pandas = needed("pandas")
        columns, names = [], []
        levels = [self.frame.index.get_level_values(level) for level in range(self.frame.index.nlevels)]
        for place, name in kept.items():
            column = _filled(self._column(place), filled[place]) if place in filled else self._column(place)
            if place < self._width:
                columns.append(column.reset_index(drop=True).copy())
                names.append(self.frame.columns[place] if name == self.names[place] else name)
            else:
                levels[self._levels[place - self._width]] = column
        columns += [_new_column(column) for column in added.values()]
        frame = pandas.DataFrame(dict(enumerate(columns)), index=pandas.RangeIndex(self.rows), copy=False)
        frame.columns = pandas.Index([*names, *added], tupleize_cols=False)
        frame.index = self.frame.index
        if any(place >= self._width for place in filled):
            index = pandas.MultiIndex.from_arrays(levels, names=frame.index.names)
            frame.index = index if len(levels) > 1 else index.get_level_values(0)
        frame.attrs.update(self.frame.attrs)
        return frame


def new_frame(rows: int, columns: Added) -> Any:
    return PandasFrame(needed("pandas").DataFrame(index=range(rows)), bool).rebuilt({}, {}, columns)
