"""The frames of polars, Arrow and whatever else narwhals knows."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

from bnquery import labelled
from bnquery.columns import Added, AsJson, Coded, Floats, coded_by_json, in_type_of
from bnquery.errors import WrongType
from bnquery.optional import needed


def _series(name: str, values: Sequence[Any], codes: Any, dtype: Any, backend: Any) -> Any:
    narwhals = needed("narwhals")
    values = narwhals.new_series(name, [*values, None], dtype, backend=backend)
    return values[codes % len(values)]


def _new_column(name: str, column: Coded | Floats, backend: Any) -> Any:
    narwhals, numpy = needed("narwhals"), needed("numpy")
    if not isinstance(column, Coded):
        return narwhals.new_series(name, numpy.frombuffer(column), narwhals.Float64, backend=backend).fill_nan(None)
    series = _series(name, column.values, numpy.frombuffer(column.codes, numpy.int32), narwhals.String, backend)
    if column.kind == "categories" and series.implementation.is_polars():
        return series.cast(narwhals.Enum(column.values))
    return series


class OtherFrame:
    def __init__(self, cases: Any) -> None:
        narwhals = needed("narwhals")
        try:
            frame = narwhals.from_native(cases)
        except TypeError:
            raise WrongType(f"cases are a frame, a path or a list of dicts, not {cases!r:.60}") from None
        self._is_lazy = isinstance(frame, narwhals.LazyFrame)
        self._frame = frame.collect() if self._is_lazy else frame
        self.rows = len(self._frame)
        self.names = list(self._frame.columns)

    def coded(self, place: int, as_json: AsJson) -> Coded:
        narwhals = needed("narwhals")
        series = self._frame[self.names[place]]
        dtype = series.dtype
        if dtype in (narwhals.Categorical, narwhals.Enum):
            series = series.cast(narwhals.String)
        elif dtype.is_float():
            series = series.fill_nan(None)
        elif not (dtype.is_integer() or dtype in (narwhals.String, narwhals.Boolean)):
            return coded_by_json(series.to_list(), as_json)
        is_enum = dtype == narwhals.Enum
        values = list(dtype.categories) if is_enum else series.drop_nulls().unique(maintain_order=True).to_list()
        if not values:
            return Coded([], b"\xff" * (4 * self.rows))
        codes = series.replace_strict(values, list(range(len(values))), return_dtype=narwhals.Int32).fill_null(-1)
        kind = "categories" if is_enum else "labels" if dtype == narwhals.Categorical else ""
        return Coded(values, codes.to_numpy().astype("int32").tobytes(), kind)

    def numbers(self, place: int) -> bytes | None:
        series = self._frame[self.names[place]]
        if not (series.dtype.is_float() or series.dtype.is_integer()):
            return None
        return bytes(series.cast(needed("narwhals").Float64).to_numpy().tobytes())

    def taken(self, rows: Sequence[int]) -> OtherFrame:
        taken = OtherFrame(self._frame[list(rows)].to_native())
        taken._is_lazy = self._is_lazy
        return taken

    def _filled(self, place: int, filling: Coded) -> Any:
        """It keeps its type, unless the name of a state has to stand among numbers."""
        narwhals, numpy = needed("narwhals"), needed("numpy")
        dtype = self._frame.schema[self.names[place]]
        column = self.coded(place, repr)
        used, codes = numpy.unique(numpy.frombuffer(filling.codes, numpy.int32), return_inverse=True)
        new = [filling.values[code] if code >= 0 else None for code in used]
        if dtype == narwhals.Duration:
            new = in_type_of(datetime.timedelta(), new)
        codes = numpy.where(used[codes] >= 0, len(column.values) + codes, numpy.frombuffer(column.codes, numpy.int32))
        values = [*column.values, *new]
        if dtype == narwhals.Enum:
            dtype = narwhals.Enum(list(dict.fromkeys(value for value in values if value is not None)))
        elif dtype != narwhals.String and not dtype.is_float() and any(isinstance(value, float) for value in new):
            dtype, values = narwhals.Float64, [None if value is None else float(value) for value in values]
        elif dtype == narwhals.String or any(isinstance(value, str) for value in new):
            values = [None if value is None else labelled.label(value) for value in values]
            dtype = dtype if dtype == narwhals.Categorical else narwhals.String
        if dtype == narwhals.Categorical:
            values = [None if value is None else labelled.label(value) for value in values]
        return _series(self.names[place], values, codes, dtype, self._frame.implementation)

    def rebuilt(self, kept: Mapping[int, str], filled: Mapping[int, Coded], added: Added) -> Any:
        columns = {}
        for place, name in kept.items():
            columns[name] = self._filled(place, filled[place]) if place in filled else self._frame[self.names[place]]
        for name, column in added.items():
            columns[name] = _new_column(name, column, self._frame.implementation)
        frame = needed("narwhals").from_dict(columns, backend=self._frame.implementation)
        return (frame.lazy() if self._is_lazy else frame).to_native()


class ArrowFrame(OtherFrame):
    """It has types that narwhals does not tell apart."""

    def __init__(self, table: Any) -> None:
        arrow = needed("pyarrow")
        # Arrow can compute nothing on these types, and the wider ones hold the same values.
        wider = {"string_view": arrow.large_string(), "halffloat": arrow.float32()}
        for place, field in enumerate(table.schema):
            if str(field.type) in wider:
                table = table.set_column(place, field.name, table.column(place).cast(wider[str(field.type)]))
        self._table = table
        super().__init__(table)

    def coded(self, place: int, as_json: AsJson) -> Coded:
        column = self._table.column(place)
        if not needed("pyarrow").types.is_dictionary(column.type):
            return super().coded(place, as_json)
        whole = column.unify_dictionaries().combine_chunks()
        codes = whole.indices.cast("int32").fill_null(-1).to_numpy()
        return Coded(whole.dictionary.to_pylist(), codes.tobytes(), "categories")


def new_frame(backend: str, columns: Added) -> Any:
    needed(backend)
    series = {name: _new_column(name, column, backend) for name, column in columns.items()}
    return needed("narwhals").from_dict(series, backend=backend).to_native()
