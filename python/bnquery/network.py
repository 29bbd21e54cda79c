"""A network, with a method for each command."""

from __future__ import annotations

import json
import numbers
import os
import webbrowser
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Union

from bnquery import _native, building, exporting, findings, frames, labelled, rows, sequences, tables
from bnquery.decisions import CausalEffect, Sensitivity, Strategy
from bnquery.errors import InputError, OptionError, WrongType, warn_all
from bnquery.learned import Learning, Performance
from bnquery.optional import needed
from bnquery.results import Advice, Answer, Explanation, Info, Joint, Marginals, Picture, Probability, _Stored
from bnquery.variable import Variable

if TYPE_CHECKING:
    import pandas

FilePath = Union[str, "os.PathLike[str]"]
Evidence = Union[Mapping[Any, Any], "pandas.Series", FilePath, None]
Names = Union[str, Iterable[str]]
# What a pickle holds: a kind, and what goes with it.
State = tuple[str, tuple[Any, ...]]
# A notebook draws a network of no more variables than this unasked.
_MOST_DRAWN = 300


def _name(name: Any) -> str | None:
    return None if name is None else str(name)


def _seed(seed: Any) -> Any:
    """One of NumPy's generators gives a fresh seed each time."""
    if hasattr(seed, "bytes"):
        return int.from_bytes(seed.bytes(8), "little")
    return seed


def _copied(variable: Variable) -> Variable:
    return replace(variable, states=[*variable.states], parents=[*variable.parents])


def _built(model: building.Part) -> _native.Network:
    native = _native.Network.build(json.dumps(model))
    warn_all(native.warnings())
    return native


def _replayed(state: State) -> _native.Network:
    """Earlier releases pickled how a network was made, rather than the network."""
    verb, arguments = state
    if verb == "learned":
        return _replayed(arguments[0])
    if verb == "with_tables":
        native = _replayed(arguments[0])
        for name, table in arguments[1].items():
            native = native.with_table(name, table)
        return native
    if verb == "build":
        nodes = [building.Node(name, states, table, parents) for name, states, parents, table in arguments[0]]
        return _built(building.model(nodes))
    try:
        return _native.Network.load(*arguments)
    except InputError:
        # Those releases took any file that is not UTF-8 for Windows-1252.
        return _native.Network.load(arguments[0], arguments[1], arguments[2], "windows-1252")


class Network:
    """A Bayesian network, from `load` or from `Node`s, `Gaussian`s and `Equation`s.

    Evidence is a dict in the forms of the evidence file, or that file's path. Each question also takes the keywords
    `do` (a dict), `rules` (ASP text or a path), `saved_findings`, `best_policy` and `trust_arcs`, and the options
    `method`, `k`, `engine`, `prune`, `time_limit`, `max_memory`, `max_table`, `tolerance`, `seed` and `threads`.
    Whatever reads cases also takes `sheet` or `object`, `missing`, `not_missing`, `unseen`, `decimal`, `dates`,
    `pass_through` and `cases_encoding`.
    """

    def __init__(self, nodes: Iterable[building.AnyNode], *, note: str | None = None) -> None:
        self._native = _built({**building.model(nodes), "note": note})

    # That of the network's file, which also holds for its files of cases.
    _encoding: str | None = None
    _learning: Learning | None = None

    @classmethod
    def _of(cls, native: _native.Network, encoding: str | None) -> Network:
        network = cls.__new__(cls)
        network._native, network._encoding = native, encoding
        return network

    @cached_property
    def _json(self) -> str:
        return self._native.to_json()

    def to_dict(self) -> dict[str, Any]:
        """Returns its model, with the keys of the .json format. `load` makes a network of it again, edited or not."""
        return dict(json.loads(self._json))

    def __getstate__(self) -> State:
        return ("json", (self._json, self._encoding, self._learning))

    def __setstate__(self, state: State) -> None:
        if state[0] == "json":
            text, self._encoding, self._learning = state[1]
            self._native = _native.Network.load("", text.encode(), None, self._encoding)
            return
        self._native = _replayed(state)
        self._learning = state[1][1] if state[0] == "learned" else None
        while state[0] in ("learned", "with_tables"):
            state = state[1][0]
        self._encoding = state[1][3] if state[0] == "load" else None

    @property
    def learning(self) -> Learning | None:
        """How it was learned, if it comes from `learn` or `fit`."""
        return self._learning

    @classmethod
    def dynamic(
        cls,
        nodes: Iterable[building.AnyNode],
        first_steps: Iterable[building.AnyNode] = (),
        *,
        outside_time: Iterable[str] = (),
        slices: int = 10,
    ) -> Network:
        """A dynamic network, in which the parent `X[-1]` is `X` one step back.

        `first_steps` has a variable's distribution at the first step, and if it is named again, at the second. Those
        `outside_time` have one value for a whole sequence. Questions other than `track` see so many `slices`.
        """
        model = building.model(nodes, first_steps)
        static = {str(name) for name in frames.as_list(outside_time)}
        if unknown := static - {variable["name"] for variable in model["variables"]}:
            raise InputError(f"there is no variable `{min(unknown)}`")
        for variable in model["variables"]:
            variable["time"] = "contemporal" if variable["name"] in static else None
        return cls._of(_built({**model, "slices": int(slices)}), None)

    @property
    def transition(self) -> Network | None:
        """Of a dynamic network, one late step: its variables, and copies such as `X[-1]` whose tables mean nothing."""
        native = self._native.transition()
        return None if native is None else Network._of(native, self._encoding)

    def _sequences(self, id: Any, time: Any, reading: frames.Reading) -> sequences.Sequences:
        nodes = Network._of(self._native.nodes(), self._encoding)
        return sequences.Sequences(nodes._native, nodes._variables, _name(id), _name(time), reading)

    @classmethod
    def from_pgmpy(cls, model: Any, slices: int | None = None) -> Network:
        """From a discrete or a linear Gaussian network with its CPDs, or from `slices` steps (2) of a dynamic one."""
        if building.is_dynamic(model):
            return cls._of(_built({**building.of_dynamic_pgmpy(model), "slices": slices or 2}), None)
        return cls(building.of_pgmpy(model))

    @classmethod
    def from_pyagrum(cls, model: Any) -> Network:
        """From a BayesNet or an InfluenceDiagram."""
        document = building.model(building.of_pyagrum(model))
        # In pyAgrum a decision knows only its parents.
        for variable in document["variables"]:
            variable["forgets"] = variable.get("decision", False)
        return cls._of(_built(document), None)

    def to_pgmpy(self) -> Any:
        """As a DiscreteBayesianNetwork."""
        return exporting.to_pgmpy(self._discrete_variables("to_pgmpy"), self.table)

    def to_pyagrum(self) -> Any:
        """As a BayesNet."""
        return exporting.to_pyagrum(self._discrete_variables("to_pyagrum"), self.table)

    def _discrete_variables(self, what: str) -> list[Variable]:
        if continuous := [variable.name for variable in self._variables if variable.continuous]:
            raise InputError(f"`{what}` is for discrete variables, and `{continuous[0]}` is continuous")
        return self.variables

    def info(self) -> Info:
        return Info(_Stored(*self._native.info(), None))

    @cached_property
    def _variables(self) -> list[Variable]:
        return [Variable(**fields) for fields in self.info().to_dict()["variables"]]

    @property
    def variables(self) -> list[Variable]:
        """A new list each time, so that changing it does no harm."""
        return [_copied(variable) for variable in self._variables]

    def variable(self, name: str) -> Variable:
        """By its name or title."""
        return _copied(self._variables[self._native.variable(str(name))])

    def _states_of(self, name: str) -> list[str]:
        position = self._native.position(name)
        return [] if position is None else self._variables[position].states

    def _names(self, names: Any) -> list[str]:
        is_name = isinstance(names, tuple) and self._native.position(str(names)) is not None
        if is_name or isinstance(names, str) or not isinstance(names, Iterable):
            return [str(names)]
        return [str(name) for name in names]

    def _keywords(self, evidence: Evidence, options: dict[str, Any], takes_method: bool = False) -> dict[str, Any]:
        if not takes_method and options.get("method") is not None:
            raise OptionError("`method` is for query, batch and evaluate; this question chooses its own")
        if isinstance(evidence, (str, os.PathLike)):
            options["evidence_file"] = evidence
        elif evidence is not None:
            options["findings"] = findings.as_json(evidence, self._states_of)
        if options.get("do") is not None:
            options["do"] = findings.as_json(options["do"], self._states_of)
        if "seed" in options:
            options["seed"] = _seed(options["seed"])
        rules = options.get("rules")
        if isinstance(rules, os.PathLike) or (isinstance(rules, str) and rules.endswith(".lp")):
            options["rules_file"] = options.pop("rules")
        return options

    def _ask(self, question: str, names: Any, evidence: Evidence, options: dict[str, Any]) -> _native.Report:
        keywords = self._keywords(evidence, options)
        return self._native.ask(question, [] if names is None else self._names(names), keywords)

    def _rows(self, evidence: Evidence, options: dict[str, Any], takes_method: bool = False) -> rows.Rows:
        reading = frames.Reading.taken_from(options)
        examples = options.pop("_examples", {})
        keywords = self._keywords(evidence, options, takes_method)
        return rows.Rows(self._native, self._variables, keywords, reading, examples)

    def table(self, variable: str, *, labelled: bool = False) -> Any:
        """A copy, as a NumPy array with an axis for each parent, and then one for the variable's own states.

        A `labelled` one is a DataFrame with a row for each joint state of the parents, or a Series if there are none.
        A continuous variable has an axis for each discrete parent, and then the intercept, the slopes and the sd.
        """
        table = self._native.table(self._native.variable(str(variable)))
        if table is None:
            raise InputError(f"the network has no table for `{variable}`")
        array = needed("numpy").array(table[1]).reshape(table[0])
        found = self.variable(variable)
        parents = [self.variable(parent) for parent in found.parents]
        if found.continuous:
            found = replace(
                found, states=["intercept", *(parent.name for parent in parents if parent.continuous), "sd"]
            )
        discrete = [parent for parent in parents if not parent.continuous]
        return exporting.with_labels(array, discrete, found) if labelled else array

    def with_table(self, variable: str, table: Any) -> Network:
        """A new network in which the variable has this table, in any form that a `Node` takes."""
        found = self.variable(variable)
        axes = [tables.Axis(name, self.variable(name).states) for name in [*found.parents, found.name]]
        native = self._native.with_table(found.name, tables.flat(table, axes))
        warn_all(native.warnings())
        return Network._of(native, self._encoding)

    @staticmethod
    def _learned(
        given: Network | None, cases: _native.Cases, learning: dict[str, Any], options: dict[str, Any]
    ) -> Network:
        if misplaced := sorted({"do", "rules", "rules_file", "saved_findings", "best_policy", "method"} & set(options)):
            raise OptionError(f"`{misplaced[0]}` plays no part in learning")
        keywords = {**options, "seed": _seed(options.get("seed"))}
        native, report = _native.Network.learn(given._native if given else None, cases, learning, keywords)
        network = Network._of(native, given._encoding if given else None)
        network._learning = Learning(report)
        return network

    def fit(
        self,
        cases: Any,
        *,
        prior: float = 1,
        update: bool = False,
        keep: str | Sequence[str] = (),
        weight: str | None = None,
        max_iterations: int = 1000,
        id: str | None = None,
        time: str | None = None,
        **options: Any,
    ) -> Network:
        """A new network with the same arcs, and tables learned from the cases.

        `prior` is the equivalent sample size of a Dirichlet prior. That prior is uniform, or with `update` it follows
        this network's own probabilities. A dynamic network gets one set of tables for all steps, from sequences as
        `track` reads them. `keep` names variables whose numbers stay, or as `X:mean` all but their spread.
        """
        learning = {"prior": prior, "update": update, "max_iterations": max_iterations, "keep": frames.as_list(keep)}
        answerer = self._rows(None, options)
        states_of: Callable[[str], Sequence[str] | None] = answerer.states_of
        reading = answerer.reading
        if self._native.has_sequences() or id is not None or time is not None:
            steps = self._sequences(id, time, reading)
            states_of, reading = steps.or_else(states_of), steps.reading
        native = frames.to_read(cases, states_of, reading, weight, (id, time, *reading.measured))
        return self._learned(self, native, {**learning, "id": _name(id), "time": _name(time)}, answerer.keywords)

    def query(self, target: str, evidence: Evidence = None, **options: Any) -> Answer:
        """The posterior of `VAR`, `VAR=STATE` or `VAR>40`. With `method="exact"`, no other method ever runs."""
        keywords = self._keywords(evidence, options, takes_method=True)
        in_full = partial(self._native.ask, "query", [str(target)], keywords)
        # A file may have changed by the time that the other methods are looked at.
        if keywords.get("method") is not None or "evidence_file" in keywords or "rules_file" in keywords:
            return Answer(in_full())
        report = self._native.ask("best", [str(target)], keywords)
        return Answer(report, in_full if report.is_exact() else None)

    def marginals(self, evidence: Evidence = None, *, query: Names | None = None, **options: Any) -> Marginals:
        """Every variable's posterior, or just those of `query`."""
        return Marginals(self._ask("marginals", query, evidence, options))

    def probability(self, evidence: Evidence = None, **options: Any) -> Probability:
        return Probability(self._ask("probability", None, evidence, options))

    def explain(
        self, evidence: Evidence = None, *, over: Names | None = None, over_file: FilePath | None = None, **options: Any
    ) -> Explanation:
        """The `k` most probable joint states of all unobserved variables, or of those in `over` or `over_file`."""
        if over_file is not None:
            over = [*self._names(() if over is None else over), *self._native.chosen_variables(over_file)]
        return Explanation(self._ask("explain", over, evidence, options))

    def joint(self, query: Names, evidence: Evidence = None, **options: Any) -> Joint:
        return Joint(self._ask("joint", query, evidence, options))

    def advise(self, query: str, evidence: Evidence = None, **options: Any) -> Advice:
        """What to observe next, and which findings drive the answer."""
        return Advice(self._ask("advise", [query], evidence, options))

    def decide(self, evidence: Evidence = None, *, information: Names = (), **options: Any) -> Strategy:
        """The best choices in an influence diagram, and the gain from knowing each variable of `information`."""
        return Strategy(self._ask("decide", () if information is None else information, evidence, options))

    def sensitivity(self, query: str, evidence: Evidence = None, *, spread: float = 0.1, **options: Any) -> Sensitivity:
        """The table entries that move the posterior of `VAR=STATE` most, as each moves by up to `spread`."""
        if not isinstance(spread, numbers.Real):
            raise WrongType(f"`spread` is a number, not {spread!r:.60}")
        return Sensitivity(self._native.sensitivity(str(query), float(spread), self._keywords(evidence, options)))

    def effect(
        self,
        cause: str,
        query: str,
        evidence: Evidence = None,
        *,
        cases: Any = None,
        weight: str | None = None,
        adjust: Names = (),
        among: Any = None,
        reference: Any = None,
        id: str | None = None,
        **options: Any,
    ) -> CausalEffect:
        """What setting `cause` does to `query`, beside what is merely observed.

        With `cases` it is estimated from them, and the network or `adjust` only says what to adjust for. `among` is the
        state of the cause in those whom it is about, and `reference` the state that the others are compared with.
        """
        states = {"among": among, "reference": reference}
        comparison = {key: labelled.label(state) for key, state in states.items() if state is not None}
        columns = {"adjust": self._names(adjust), "id": _name(id)}
        answerer = self._rows(evidence, options)
        native = None if cases is None else frames.to_read(cases, answerer.states_of, answerer.reading, weight)
        return CausalEffect(
            self._native.effect(str(cause), str(query), native, comparison | columns, answerer.keywords)
        )

    def sample(self, n: int = 1000, evidence: Evidence = None, *, frame: str = "pandas", **options: Any) -> Any:
        """Cases drawn given the evidence, with a `weight` column unless they are exact.

        `frame` is the kind to return: pandas, polars, arrow, dask or dicts.
        """
        if not isinstance(n, numbers.Integral) or n < 0:
            raise WrongType(f"the number of cases is a whole number, not {n!r:.60}")
        drawn, warnings = self._native.sample(n, self._keywords(evidence, options))
        warn_all(warnings + drawn["warnings"])
        return rows.drawn_cases(drawn, self._variables, frame)

    def batch(
        self, query: Names, cases: Any, evidence: Evidence = None, *, probability: bool = False, **options: Any
    ) -> Any:
        """An answer for each row, under the same index. A row without one has NaN, and an `error`."""
        if frames.is_dask(cases):
            return rows.by_partition(
                self.batch, cases, query=query, evidence=evidence, probability=probability, **options
            )
        return self._rows(evidence, options, takes_method=True).batch(self._names(query), cases, probability)

    def track(
        self,
        cases: Any,
        query: Names = (),
        *,
        id: str | None = None,
        time: str | None = None,
        smooth: bool = False,
        ahead: int = 0,
        paths: int | None = None,
        **options: Any,
    ) -> Any:
        """Follows each sequence through a dynamic network, and returns the kind of frame that came in.

        Each row is answered given the rows so far, or with `smooth` given its whole sequence. `ahead` adds so many rows
        of forecasts after each sequence. With `paths`, the result is a list of dicts for the most probable paths.
        """
        if misplaced := sorted({"evidence", "do", "rules", "saved_findings", "best_policy"} & set(options)):
            raise OptionError(f"`{misplaced[0]}` plays no part in tracking; the findings are in the cases")
        reader = self._sequences(id, time, frames.Reading.taken_from(options))
        queries = self._names(() if query is None else query)
        return reader.track(self._native, cases, queries, (smooth, ahead, paths), self._keywords(None, options))

    def predict(
        self,
        cases: Any,
        query: Names = (),
        *,
        joint: bool = False,
        confidence: bool = False,
        evidence: Evidence = None,
        **options: Any,
    ) -> Any:
        """The cases with their gaps filled, and a column for each variable that had none.

        With `query`, just those variables are predicted, each from the other cells whatever its own says.
        `reasons=N` adds the N cells that moved each prediction most, and by how much.
        """
        if frames.is_dask(cases):
            options.update(query=query, joint=joint, confidence=confidence, evidence=evidence)
            return rows.predict_by_partition(self.predict, cases, **options)
        return self._rows(evidence, options).predict(
            self._names(() if query is None else query), cases, joint, confidence
        )

    def predict_proba(self, cases: Any, query: str, *, evidence: Evidence = None, **options: Any) -> Any:
        """For each row the posterior of `query`, with a column for each state, named by it."""
        if frames.is_dask(cases):
            return rows.by_partition(self.predict_proba, cases, query=query, evidence=evidence, **options)
        return self._rows(evidence, options, takes_method=True).predict_proba(str(query), cases)

    def score(
        self,
        cases: Any,
        query: str | None = None,
        *,
        weight: str | None = None,
        folds: int | None = None,
        prior: float = 1,
        evidence: Evidence = None,
        **options: Any,
    ) -> Performance:
        """How well the network predicts the column of `query` from the others, and how probable it finds the cases.

        With `folds`, each is scored under tables that are learned from the others, with this `prior`.
        """
        answerer = self._rows(evidence, options)
        if folds is not None:
            if not isinstance(folds, numbers.Integral) or folds < 0:
                raise WrongType(f"the number of folds is a whole number, not {folds!r:.60}")
            native = frames.to_read(cases, answerer.states_of, answerer.reading, weight)
            return Performance(
                self._native.cross_validate(_name(query), native, folds, {"prior": prior}, answerer.keywords)
            )
        if frames.is_dask(cases):
            parts, seconds = rows.score_by_partition(
                partial(self._score_part, _name(query), weight, answerer.reading, answerer.keywords), cases
            )
            return Performance(self._native.score_parts(_name(query), parts, seconds, answerer.keywords))
        native = frames.to_read(cases, answerer.states_of, answerer.reading, weight)
        return Performance(self._native.score(_name(query), native, answerer.keywords))

    def _score_part(
        self, query: str | None, weight: str | None, reading: frames.Reading, keywords: dict[str, Any], cases: Any
    ) -> str:
        native = frames.to_read(cases, self._rows(None, {}).states_of, reading, weight)
        return self._native.score_part(query, native, keywords)

    def evaluate(
        self,
        out: FilePath,
        *,
        queries: int = 100,
        sweep: bool = False,
        resume: bool = False,
        name: str = "network",
        **options: Any,
    ) -> str:
        """Writes each method's errors on random queries into the folder `out`, and returns the summary."""
        keywords = self._keywords(None, options, takes_method=True)
        summary, warnings = self._native.evaluate(out, name, queries, sweep, resume, keywords)
        warn_all(warnings)
        return summary

    def encode(self, query: str | None = None, evidence: Evidence = None, **options: Any) -> str:
        """The ASP program, for stock clingo."""
        program, warnings = self._native.encode(_name(query), self._keywords(evidence, options))
        warn_all(warnings)
        return program

    def convert(self, out: FilePath, *, lossy: bool = False, bins: int | None = None) -> None:
        """Writes the network in the format of that name: .json, .rds, .bif, .xml, .net, .xdsl or .uai.

        A format that would lose something on which an answer depends is refused, unless `lossy` is true.
        With `bins`, every number is cut into so many intervals.
        """
        native = self._native if bins is None else self._native.discretise(bins, {"time_limit": None})
        warn_all(native.convert(out, bool(lossy)))

    def draw(
        self, evidence: Evidence = None, *, query: str | None = None, out: FilePath | None = None, **options: Any
    ) -> Picture:
        """The graph with each variable's posterior. `query` cuts a large one down to what bears on that variable."""
        svg, warnings = self._native.draw(_name(query), self._keywords(evidence, options))
        warn_all(warnings)
        if out is not None:
            Picture(svg).save(out)
        return Picture(svg)

    def view(self, evidence: Evidence = None, *, port: int = 0, browser: bool = True, **options: Any) -> None:
        """Serves a page on which a click sets a finding, until it is interrupted."""

        def announce(url: str) -> None:
            print(f"Open {url} in a browser. An interrupt stops the server.", flush=True)
            if browser:
                webbrowser.open(url)

        self._native.view(port, announce, self._keywords(evidence, options))

    def __repr__(self) -> str:
        return f"<Network: {repr(self.info()).splitlines()[0]}>"

    def _repr_svg_(self) -> str | None:
        return self.draw(time_limit=5).svg if len(self._variables) <= _MOST_DRAWN else None


def load(source: Any, *, slices: int | None = None, encoding: str | None = None, object: str | None = None) -> Network:
    """A network from a file's path or its bytes, from a dict in the .json format, or from a model of pgmpy or pyAgrum.

    `slices` unrolls a dynamic network to so many steps, and `encoding` is that of a file that is not Unicode.
    `object` chooses among several networks in an R file.
    """
    if not isinstance(slices, (numbers.Integral, type(None))) or (slices or 0) < 0:
        raise WrongType(f"`slices` is a whole number, not {slices!r:.60}")
    if hasattr(source, "get_cpds") or hasattr(source, "cpt"):
        network = Network.from_pgmpy(source, slices) if hasattr(source, "get_cpds") else Network.from_pyagrum(source)
        if slices is not None and not building.is_dynamic(source):
            warn_all(["this is no dynamic network, so the number of slices changes nothing"])
        return network
    if isinstance(source, dict):
        return Network._of(_built(source if slices is None else {**source, "slices": slices}), encoding)
    if not isinstance(source, (str, bytes, os.PathLike)):
        raise WrongType(f"a network comes from a path, bytes, or a model of pgmpy or pyAgrum, not {source!r:.60}")
    path, content = ("", source) if isinstance(source, bytes) else (source, None)
    network = Network._of(_native.Network.load(path, content, slices, encoding, object), encoding)
    warn_all(network._native.warnings())
    if saved := network._native.saved_findings():
        warn_all([f"the file has saved findings, which only saved_findings=True applies: {', '.join(saved)}"])
    return network
