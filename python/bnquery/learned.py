"""What comes of many cases."""

from __future__ import annotations

import copy
from typing import Any

from bnquery.results import Result


class Performance(Result):
    """How well a network predicts cases. Without a query, only `cases` and `mean_log_evidence` have figures."""

    def _figure(self, key: str) -> float | None:
        value: float | None = self._data.get(key)
        return value

    @property
    def cases(self) -> float:
        """How many were scored, each by its weight."""
        count: float = self._data["cases"]
        return count

    @property
    def accuracy(self) -> float | None:
        return self._figure("accuracy")

    @property
    def baseline_accuracy(self) -> float | None:
        """That of always naming the commonest state."""
        return self._figure("baseline_accuracy")

    @property
    def log_loss(self) -> float | None:
        return self._figure("log_loss")

    @property
    def brier(self) -> float | None:
        return self._figure("brier")

    @property
    def rmse(self) -> float | None:
        """For a continuous query, like the next four."""
        return self._figure("rmse")

    @property
    def mae(self) -> float | None:
        return self._figure("mae")

    @property
    def r2(self) -> float | None:
        return self._figure("r2")

    @property
    def baseline_rmse(self) -> float | None:
        """That of always predicting the mean."""
        return self._figure("baseline_rmse")

    @property
    def coverage(self) -> float | None:
        """The share of the true values that lie in their 90 % interval."""
        return self._figure("coverage")

    @property
    def mean_log_evidence(self) -> float | None:
        return self._figure("mean_log_evidence")

    @property
    def auc(self) -> dict[str, float | None]:
        """Of each state against the others."""
        return dict(self._data.get("auc", {}))

    @property
    def confusion(self) -> dict[str, dict[str, float]]:
        """By the true state, and then by the predicted one."""
        return copy.deepcopy(dict(self._data.get("confusion", {})))

    def _rows(self) -> tuple[list[str], list[list[Any]]]:
        keys = ["cases", "accuracy", "baseline_accuracy", "log_loss", "brier"]
        keys += ["rmse", "mae", "r2", "baseline_rmse", "coverage", "mean_log_evidence"]
        keys = [key for key in keys if key in self._data]
        return keys, [[self._data[key] for key in keys]]


class Learning(Result):
    """How a network was learned. `networks`, `unproven` and `arcs` are empty if the arcs were given."""

    @property
    def cases(self) -> float:
        """How many were read, each by its weight."""
        count: float = self._data["cases"]
        return count

    @property
    def log_likelihood(self) -> float | None:
        value: float | None = self._data["log_likelihood"]
        return value

    @property
    def iterations(self) -> int:
        """The steps of EM; 0 if counting did."""
        return int(self._data["iterations"])

    @property
    def networks(self) -> list[dict[str, Any]]:
        """The best graphs with proven ranks, each with its `score` and each variable's `parents`."""
        return self._listed("networks")

    @property
    def unproven(self) -> list[dict[str, Any]]:
        """The best found beyond those."""
        return self._listed("unproven")

    @property
    def arcs(self) -> list[dict[str, Any]]:
        """Each with `from`, `to`, its `share` of the listed graphs' mass, and whether it is `reversible`."""
        return self._listed("arcs")

    @property
    def columns(self) -> list[dict[str, Any]]:
        """How each was read: its `name`, `kind`, `states` and `gaps`, and the `reason` if it is left out."""
        return self._listed("columns")

    @property
    def kind(self) -> str | None:
        """The kind of network that was chosen for a `query`."""
        kind: str | None = self._data.get("kind")
        return kind

    @property
    def compared(self) -> list[dict[str, Any]]:
        """Each `kind` that was tried, with its held-out error."""
        return self._listed("compared")

    @property
    def forecasts(self) -> list[dict[str, Any]]:
        """For each number of a log, its `variable`, its `kind` of model, and its `lags` and `seasons`."""
        return self._listed("forecasts")

    @property
    def validation(self) -> dict[str, Any] | None:
        """With `folds`, the figures of `score` for the whole procedure."""
        figures: dict[str, Any] | None = copy.deepcopy(self._data.get("validation"))
        return figures

    def _rows(self) -> tuple[list[str], list[list[Any]]]:
        if "arcs" not in self._data:
            return ["cases", "log_likelihood", "iterations"], [[self.cases, self.log_likelihood, self.iterations]]
        of_bootstrap = ["strength", "direction"] if "resamples" in self._data else []
        return ["from", "to", "share", "reversible", *of_bootstrap], [list(arc.values()) for arc in self.arcs]
