"""What the estimators have of scikit-learn, and plain stand-ins for where that is not installed."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any

from bnquery import frames
from bnquery.columns import Array, Frame
from bnquery.errors import InputError, OptionError
from bnquery.optional import has, needed


class _Plain:
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **settings: Any) -> Any:
        if unknown := set(settings) - set(self.get_params()):
            raise OptionError(f"there is no option `{min(unknown)}`")
        vars(self).update(settings)
        return self

    def predict(self, X: Any) -> Any:
        raise NotImplementedError

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        numpy = needed("numpy")
        return float(numpy.average(self.predict(X) == numpy.asarray(y), weights=sample_weight))

    def _check_fitted(self) -> None:
        if not hasattr(self, "network_"):
            raise OptionError("the classifier has not been fitted")

    def _array(self, X: Any) -> Any:
        cells = needed("numpy").asarray(X)
        if cells.ndim != 2:
            raise InputError("X is a table with a row for each case")
        return cells

    def _labels(self, y: Any) -> Any:
        return needed("numpy").asarray(y).reshape(-1)


if TYPE_CHECKING or not has("sklearn"):
    _Base = _Plain
else:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import assert_all_finite, check_array, check_is_fitted, column_or_1d

    class _Base(ClassifierMixin, BaseEstimator):
        def __sklearn_tags__(self) -> Any:
            tags = super().__sklearn_tags__()
            tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
            return tags

        # The same for scikit-learn before 1.6.
        def _more_tags(self) -> dict[str, Any]:
            return {"allow_nan": True, "X_types": ["2darray", "categorical", "string"]}

        def _check_fitted(self) -> None:
            check_is_fitted(self)

        def _array(self, X: Any) -> Any:
            is_new = "ensure_all_finite" in inspect.signature(check_array).parameters
            return check_array(
                X, dtype=None, estimator=self, **{f"{'ensure' if is_new else 'force'}_all_finite": False}
            )

        def _labels(self, y: Any) -> Any:
            labels = column_or_1d(y, warn=True)
            assert_all_finite(labels, input_name="y")
            check_classification_targets(labels)
            return labels


class Estimator(_Base):
    def _features(self, X: Any, is_fitting: bool) -> Frame:
        """A frame's columns keep their own types. Later ones must be those that were fitted."""
        if not is_fitting:
            self._check_fitted()
        is_frame = frames.is_frame(X)
        frame = frames.frame_of(X, lambda _: False) if is_frame else Array(self._array(X))
        has_names = is_frame and all(isinstance(name, str) for name in getattr(X, "column_names", X.columns))
        if is_fitting:
            self.n_features_in_ = len(frame.names)
            vars(self).pop("feature_names_in_", None)
            if has_names:
                self.feature_names_in_ = needed("numpy").array(frame.names, dtype=object)
            return frame
        # An earlier release kept the names in `_columns` where scikit-learn was not installed.
        fitted = [str(name) for name in getattr(self, "feature_names_in_", getattr(self, "_columns", []))]
        if has_names and fitted and frame.names != fitted:
            raise InputError("The feature names should match those that were passed during fit, in their order")
        if len(frame.names) != self.n_features_in_:
            expected = f"{type(self).__name__} is expecting {self.n_features_in_} features as input"
            raise InputError(f"X has {len(frame.names)} features, but {expected}")
        return frame
