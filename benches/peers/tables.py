"""Public tables with a column to predict, as the corpus names them, and five more."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas

from benches.peers.checkouts import public

# No setting was tuned on these. Each is a checkout, a file, its kind and its target.
FURTHER = [
    ("Machine-Learning-with-R-datasets", "usedcars.csv", "number", "price"),
    ("seaborn-data", "tips.csv", "number", "tip"),
    ("Machine-Learning-with-R-datasets", "mushrooms.csv", "class", "type"),
    ("seaborn-data", "iris.csv", "class", "species"),
    ("seaborn-data", "geyser.csv", "class", "kind"),
]


@dataclass(frozen=True)
class Table:
    name: str
    kind: str
    target: str
    frame: pandas.DataFrame


def corpus_lines(name: str) -> list[Any]:
    corpus = os.environ.get("BNQUERY_CORPUS")
    return [json.loads(line) for line in Path(corpus, "cases", name).read_text().splitlines()] if corpus else []


def _read(checkout: str, path: str, kind: str, target: str, ignored: list[str], every: int) -> list[Table]:
    if (found := public(checkout, path)) is None:
        return []
    frame = pandas.read_csv(found, keep_default_na=False, na_values=["", " ", "?"])
    frame = frame.drop(columns=ignored).dropna(subset=[target]).iloc[::every].reset_index(drop=True)
    return [Table(found.stem, kind, target, frame)]


def of_corpus() -> list[Table]:
    tables = []
    for line in corpus_lines("tables.jsonl"):
        checkout, path = line["source"]["repo"].split("/")[1], line["source"]["path"]
        tables += _read(checkout, path, line["kind"], line["target"], line["ignore"], line.get("every", 1))
    return tables


def further() -> list[Table]:
    return [table for checkout, path, kind, target in FURTHER for table in _read(checkout, path, kind, target, [], 1)]
