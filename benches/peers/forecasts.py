"""Forecasts of public seasonal series, beside repeating the last season and statsmodels' exponential smoothing."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import bnquery
import numpy
import pandas
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from benches.peers.checkouts import public, skipped
from scripts.measure import table

# Each series is forecast from its end, and from so many earlier origins in all.
ORIGINS = 3


def _dated(path: Path) -> Any:
    frame = pandas.read_csv(path)
    return pandas.Series(frame.iloc[:, 1].to_numpy(), pandas.to_datetime(frame.iloc[:, 0]))


def _births(path: Path) -> Any:
    frame = pandas.read_csv(path).rename(columns={"date_of_month": "day"})
    return pandas.Series(frame["births"].to_numpy(), pandas.to_datetime(frame[["year", "month", "day"]]))


def _bikers(path: Path) -> Any:
    frame = pandas.read_csv(path)
    hours = pandas.to_timedelta(24 * (frame["day"] - 1) + frame["hr"], "h")
    return pandas.Series(frame["bikers"].to_numpy(), pandas.Timestamp("2011-01-01") + hours)


def _beijing(path: Path) -> Any:
    frame = pandas.read_csv(path)
    return pandas.Series(frame["TEMP"].to_numpy(), pandas.to_datetime(frame[["year", "month", "day", "hour"]]))


# By name: the checkout, the file, how it is read, its step and its season.
SERIES: dict[str, tuple[str, str, Callable[[Path], Any], str, int]] = {
    "airline passengers": ("datasets", "AirPassengers.csv", _dated, "MS", 12),
    "drug sales": ("datasets", "a10.csv", _dated, "MS", 12),
    "car sales": ("Datasets", "monthly-car-sales.csv", _dated, "MS", 12),
    "champagne sales": ("Datasets", "monthly_champagne_sales.csv", _dated, "MS", 12),
    "Nottingham's temperature": ("Datasets", "monthly-mean-temp.csv", _dated, "MS", 12),
    "Melbourne's temperature": ("Datasets", "daily-min-temperatures.csv", _dated, "D", 365),
    "births to 2003": ("data", "births/US_births_1994-2003_CDC_NCHS.csv", _births, "D", 7),
    "births to 2014": ("data", "births/US_births_2000-2014_SSA.csv", _births, "D", 7),
    "bike rentals": ("ISLP", "ISLP/data/Bikeshare.csv", _bikers, "h", 24),
    "Beijing's temperature": ("Datasets", "pollution.csv", _beijing, "h", 24),
}


def _from_origin(past: Any, future: Any, season: int) -> list[float]:
    """The mean squared errors of ours, of smoothing and of repeating; our coverage; and both times."""
    started = time.perf_counter()
    frame = past.dropna().rename("x").rename_axis("when").reset_index()
    net = bnquery.learn(frame, time="when")
    ours = net.track(frame, "x", time="when", ahead=len(future)).tail(len(future))
    between = time.perf_counter()
    filled, truth = past.interpolate().to_numpy(), future.to_numpy()
    smoothing = ExponentialSmoothing(filled, trend="add", damped_trend=True, seasonal="add", seasonal_periods=season)
    forecasts = [ours["mean(x)"], smoothing.fit().forecast(len(future)), numpy.tile(filled[-season:], 2)]
    is_inside = (ours["low(x)"].to_numpy() <= truth) & (truth <= ours["high(x)"].to_numpy())
    errors = [numpy.nanmean((numpy.asarray(forecast) - truth) ** 2) for forecast in forecasts]
    return [*errors, is_inside[~numpy.isnan(truth)].mean(), between - started, time.perf_counter() - between]


def against_smoothing() -> str:
    warnings.simplefilter("ignore")
    figures, missing = {}, []
    for name, (checkout, file, read, step, season) in SERIES.items():
        if (path := public(checkout, file)) is None:
            missing.append(name)
            continue
        series = read(path).astype(float).asfreq(step)
        # The origins lie a season apart in a short series, and a twentieth of it in a long one.
        ends = [len(series) - 2 * season - origin * max(season, len(series) // 20) for origin in range(ORIGINS)]
        runs = [_from_origin(series[:end], series[end : end + 2 * season], season) for end in ends]
        ours, smoothing, naive, coverage, our_time, their_time = numpy.mean(runs, axis=0)
        figures[name] = [(ours / naive) ** 0.5, (smoothing / naive) ** 0.5, coverage, our_time / their_time]
    figures["**geometric mean**"] = [geometric_mean(column) for column in zip(*figures.values(), strict=True)]
    rows = [[name, f"{a:.2f}", f"{b:.2f}", f"{held:.0%}", f"{c:.1f}"] for name, (a, b, held, c) in figures.items()]
    headings = ["Series", "Our error over repeating", "Smoothing's", "Our 90 % intervals hold", "Our time over theirs"]
    return table(headings, rows) + skipped(missing)
