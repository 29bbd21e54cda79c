import datetime
import pickle

import bnquery
import dask.dataframe
import numpy
import pandas
import polars
import pyarrow
import pytest
from bnquery import Gaussian, Network, Node
from statsmodels.tsa.statespace.structural import UnobservedComponents

RAIN = Network.dynamic(
    [
        Node("rain", ["yes", "no"], [[0.7, 0.3], [0.3, 0.7]], ["rain[-1]"]),
        Node("umbrella", ["yes", "no", "two"], [[0.9, 0.1, 0], [0.2, 0.8, 0]], ["rain"]),
    ],
    [Node("rain", ["yes", "no"], [0.5, 0.5])],
)
DAYS = [datetime.date(2024, 2, day) for day in [27, 27, 28]]
COLUMNS = {"who": [7, 8, 7], "day": DAYS, "umbrella": ["yes", "no", "yes"], "note": [1.5, 2.5, 3.5]}
FILTERED = [9 / 11, 1 / 9, 0.3 + 0.4 / 9, 0.883357, 0.3 + 0.4 * 0.883357]


@pytest.mark.parametrize(
    "make",
    [
        pandas.DataFrame,
        polars.DataFrame,
        polars.LazyFrame,
        pyarrow.table,
        lambda columns: dask.dataframe.from_pandas(pandas.DataFrame(columns).astype({"day": "datetime64[s]"}), 2),
        lambda columns: [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    ],
)
def test_the_kind_of_frame_that_came_in_goes_out_with_its_forecasts(make):
    cases = make(COLUMNS)
    with pytest.warns(UserWarning, match="note"):
        tracked = RAIN.track(cases, "rain", id="who", time="day", ahead=1)
    assert type(tracked) is type(cases)
    for step in ["compute", "collect", "to_pandas"]:
        tracked = getattr(tracked, step, lambda tracked=tracked: tracked)()
    frame = pandas.DataFrame(tracked)
    assert frame["P(rain=yes)"].tolist() == pytest.approx(FILTERED, abs=1e-6)
    assert (frame["who"].tolist(), frame["ahead"].tolist()) == ([7, 8, 8, 7, 7], [0, 0, 1, 0, 1])
    assert pandas.to_datetime(frame["day"]).dt.day.tolist() == [27, 27, 28, 28, 29]
    assert frame["note"].isna().tolist() == [False, False, True, False, True]


def test_ids_and_times_may_be_the_index_and_keep_their_zone():
    hours = pandas.date_range("2024-03-31 01:00", periods=2, freq="h", tz="Europe/Helsinki", name="hour")
    tracked = RAIN.track(pandas.DataFrame({"umbrella": ["yes", "yes"]}, hours), "rain=yes", time="hour", ahead=1)
    assert tracked.index[-1] == pandas.Timestamp("2024-03-31 04:00", tz="Europe/Helsinki")
    assert tracked["P(rain=yes)"].iloc[1] == pytest.approx(0.883357, abs=1e-6)


def test_paths_impossible_rows_and_bad_time():
    frame = pandas.DataFrame({"who": [7, 7, 7], "t": [1, 2, 4], "umbrella": ["yes", "yes", "no"]})
    best, tied, third = RAIN.track(frame, id="who", time="t", paths=3)
    assert (best["id"], best["rank"], best["states"]["rain"][:2], len(best["states"]["rain"])) == (7, 1, ["yes"] * 2, 4)
    # The rain may as well end before the skipped step as after it.
    assert third["log_probability"] < tied["log_probability"] == pytest.approx(best["log_probability"])
    with pytest.warns(UserWarning, match="1 of 2 rows"):
        tracked = RAIN.track(pandas.DataFrame({"umbrella": ["two", "yes"]}), "rain")
    assert tracked["status"].tolist() == ["impossible", "complete"]
    with pytest.raises(bnquery.InputError, match="row 3: the time 2 is out of order"):
        RAIN.track(frame.assign(t=[1, 3, 2]), "rain", time="t")


def test_a_local_level_is_statsmodels_kalman_smoother():
    random = numpy.random.default_rng(1)
    seen = 1000 + random.normal(0, 40, 500).cumsum() + random.normal(0, 120, 500)
    seen[random.random(500) < 0.1] = numpy.nan
    nodes = [Gaussian("level", 0, 40, {"level[-1]": 1}), Gaussian("y", 0, 120, {"level": 1})]
    net = Network.dynamic(nodes, [Gaussian("level", 0, 1000)])
    model = UnobservedComponents(seen, "llevel", loglikelihood_burn=0, tolerance=0)
    model.ssm.initialize_known([0.0], [[1000.0**2]])
    expected = model.smooth([120.0**2, 40.0**2], return_ssm=True)
    tracked = net.track(pandas.DataFrame({"y": seen}), "level", smooth=True)
    assert tracked["mean(level)"].to_numpy() == pytest.approx(expected.smoothed_state[0], abs=1e-8)
    assert tracked["sd(level)"].to_numpy() == pytest.approx(numpy.sqrt(expected.smoothed_state_cov[0, 0]), abs=1e-8)
    assert tracked["log_evidence"].to_numpy() == pytest.approx(expected.llf_obs, abs=1e-8)


def test_a_learned_network_is_pickled_tracked_and_fitted_again():
    pumps = pandas.read_csv("examples/pumps.csv", parse_dates=["day"])
    learned = bnquery.learn(pumps, id="pump", time="day", hmm=2, continuous=True)
    assert {(arc["from"], arc["to"]) for arc in learned.learning.arcs} >= {("state[-1]", "state")}
    tracked = pickle.loads(pickle.dumps(learned)).track(pumps, "state", id="pump", time="day", smooth=True)
    assert tracked["log_evidence"].sum() == pytest.approx(learned.learning.log_likelihood)
    again = learned.fit(pumps.set_index(["pump", "day"]), id="pump", time="day")
    assert again.transition.table("state") == pytest.approx(learned.transition.table("state"), abs=0.01)
