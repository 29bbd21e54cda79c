"""Runs bnquery and its peers side by side, and writes the figures into benches/results."""

import argparse
from collections.abc import Callable

from benches.peers import (
    boosting,
    continuous,
    decisions,
    effects,
    equations,
    exact,
    forecasts,
    growth,
    hard,
    page,
    predicting,
    questions,
    ranking,
    rows,
    sampling,
    scenarios,
    sequences,
    spreadsheet,
    structures,
    width,
)
from scripts.measure import machine, publish

SECTIONS: dict[str, Callable[[], str]] = {
    "load": exact.loading,
    "exact": exact.queries,
    "marginals": exact.marginals,
    "python": exact.queries_from_python,
    "batch": spreadsheet.scoring,
    "python-default": rows.default_query,
    "predict": rows.predicting,
    "tables": rows.tables,
    "structures": structures.against_tabu,
    "continuous": continuous.against_weighting,
    "continuous-graphs": continuous.against_searches,
    "prediction": predicting.corpus_tables,
    "prediction-further": predicting.further_tables,
    "catboost": boosting.curved_tables,
    "catboost-unseen": boosting.unseen_tables,
    "effects": effects.against_doubleml,
    "jags": equations.against_jags,
    "numpy": equations.against_numpy,
    "imputation": predicting.imputing,
    "forecasts": forecasts.against_smoothing,
    "hmm": sequences.against_hmmlearn,
    "kalman": sequences.against_statsmodels,
    "ktbn": sequences.against_ktbn,
    "track-memory": sequences.memory,
    "decide": decisions.against_pyagrum,
    "sample": questions.sampling,
    "advise": questions.advice,
    "page": page.clicking,
    "default": ranking.default_query,
    "weight": ranking.against_weight,
    "plingo": ranking.against_plingo,
    "toulbar2": ranking.against_toulbar2,
    "hard-probability": hard.probability,
    "hard-grids": hard.deterministic_grids,
    "hard-marginals": hard.marginals,
    "hard-explain": ranking.hard_scenarios,
    "over": scenarios.over,
    "dense": scenarios.dense,
    "second-thread": hard.second_thread,
    "large-grids": hard.large_grids,
    "gibbs": sampling.gibbs,
    "grid": sampling.grid,
    "large-grid": growth.large_grid,
    "native": growth.native,
    "file-size": growth.file_size,
    "slices": growth.slices,
    "width": width.growth,
    "streaming": growth.streaming,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"some of: {' '.join(SECTIONS)}")
chosen = parser.parse_args().sections or list(SECTIONS)
if unknown := set(chosen) - set(SECTIONS):
    parser.error(f"no such section: {' '.join(unknown)}")
publish("machine", f"Measured on {machine()}.")
for name in chosen:
    publish(name, SECTIONS[name]())
