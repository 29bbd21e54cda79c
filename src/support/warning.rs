//! Reasons for doubt, as data. Every output words them through `Display`.

use super::{Shortage, Status, format_share};

const MAX_NAMED: usize = 12;

/// A reason for doubt, or a remark on how input was read. Methods are given by name.
#[derive(Debug, Clone, PartialEq, thiserror::Error, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)] // Each variant's sentence describes it.
pub enum Warning {
    // Inference.
    #[error("{method} has no answer: {status}")]
    Stopped { method: &'static str, status: Status },
    #[error("{0}")]
    OutOfMemory(Shortage),
    #[error("{0}, so the bounded method takes its place")]
    Replaced(Box<Warning>),
    #[error(
        "the {method} estimate is unreliable: the assignments found {} {} of the mass",
        if *.is_known { "hold only" } else { "may hold as little as" },
        format_share(*.share)
    )]
    LittleMass { method: &'static str, share: f64, is_known: bool },
    #[error("too few samples were useful: the bounded estimate is a guess, and only its interval can be trusted")]
    FewSamples,
    #[error("the tail is so heavy that a mean and an sd may not exist; go by the median and the interval")]
    HeavyTail,
    #[error("the numbers are cut into intervals, and their tables are simulated, so the answer is an estimate")]
    Discretised,
    #[error("the Gibbs chains disagree, so their estimate is unreliable")]
    ChainsDisagree,
    #[error("zeros in the tables may trap the Gibbs chains, even if they seem to agree")]
    ZerosMayTrap,
    #[error(
        "{method} and {other} contradict each other, by {gap:.4} beyond their margins, so the {method} estimate is \
         unreliable"
    )]
    Contradiction { method: &'static str, other: &'static str, gap: f64 },
    #[error("very many scenarios are about equally probable, so the ranks are right only to 0.001 in ln p")]
    RoundedRanks,
    #[error(
        "one exact propagation for all variables {reason}; {approximate} of {variables} are estimates{}",
        unless_zero(*.without_interval, ", and # of those have no interval")
    )]
    PartlyEstimated { reason: Status, approximate: usize, without_interval: usize, variables: usize },
    #[error("this estimate is by belief propagation and has no interval: too few samples were useful to check it")]
    NoInterval,
    #[error(
        "the search {}, so {count} of the scenarios are only the best found: better ones may exist",
        as_verb(.status)
    )]
    Unproven { count: usize, status: Status },
    #[error("the other variables cannot be summed out exactly, so the scenarios' probabilities are estimates")]
    EstimatedScenarios,
    #[error(
        "exact inference does not fit, so each case counts by its weight; the effective sample size of the {count} \
         cases is {effective_samples:.0}"
    )]
    Weighted { count: u64, effective_samples: f64 },
    #[error("only {drawn} of {asked} cases were drawn: {status}")]
    FewerCases { drawn: u64, asked: u64, status: Status },
    #[error("exact inference {reason}, so the posteriors are estimates from cases worth {effective_samples:.0} draws")]
    EstimatedJoint { reason: Status, effective_samples: f64 },
    #[error("exact inference does not fit throughout, so the figures are estimates without intervals")]
    EstimatedAdvice,

    // Decisions and effects.
    #[error("the exact solution {}, so the strategy is not proven best; its expected utility is exact", as_verb(.status))]
    UnprovenStrategy { status: Status },
    #[error(
        "the exact solution {}, so the strategy is not proven best; its expected utilities are estimates from \
         simulated cases",
        as_verb(.status)
    )]
    SimulatedStrategy { status: Status },
    #[error("a policy goes by intervals of the numbers that are known, so a finer one may earn a little more")]
    BinnedPolicy,
    #[error("a value of information compares strategies that are not proven best, so it is a guess")]
    UnprovenInformation,
    #[error("not all equivalent graphs were tried, so the effect may be less sure than shown")]
    EquivalentGraphsLeft,

    // Networks and findings.
    /// What a reader has mended or a writer has changed, with its place.
    #[error("{0}")]
    Remark(String),
    #[error("`{given}` has a missing value, so it is no finding")]
    SaysNothing { given: String },
    #[error("a finding is left out: {0}")]
    DroppedFinding(String),

    // Files of cases.
    #[error(
        "{count} row{} with only empty cells skipped, the first on line {first_line}; write NA in a cell to keep such \
         a row",
        if *.count == 1 { "" } else { "s" }
    )]
    BlankRows { first_line: usize, count: usize },
    #[error("the cases are read from the sheet `{name}`; --sheet picks another, of {others}")]
    SheetChosen { name: String, others: String },
    #[error("the first row looks like a case and not like names, so the columns are called V1, V2 and so on")]
    NoHeader,
    #[error("line {line} is taken as part of the header, and not as a case")]
    LongHeader { line: usize },
    #[error(
        "line {first_line} sums up other rows or repeats the header, so it is no case{}",
        unless_zero(.count - 1, ", and neither are # further summaries or notes")
    )]
    SummaryRows { first_line: usize, count: usize },
    #[error("`{column}` says how much each row counts; with --weight none, each counts once")]
    WeightsUsed { column: String },
    #[error("the weights in `{column}` are taken as {kind}; --weight-kind settles that")]
    WeightKind { column: String, kind: &'static str },
    #[error("these columns are not variables of the network and only pass through: `{}`", .0.join("`, `"))]
    UnknownColumns(Vec<String>),
    #[error("the column `{column}` is taken for the variable `{variable}`; --pass-through keeps it apart")]
    ColumnMatched { column: String, variable: String },
    #[error("{}", some_of(.0.iter().map(|(name, reason)| format!("`{name}` is left out, since {reason}")), "; "))]
    ColumnsLeftOut(Vec<(String, String)>),
    #[error("in `{column}`, {remark}")]
    ColumnRead { column: String, remark: String },
    #[error("`{variable}` has `{text}` from a formula that failed, which is taken as a gap")]
    ErrorCell { variable: String, text: String },
    #[error("`{variable}` has no state `{text}`, so that is taken as a gap")]
    UnseenValue { variable: String, text: String },

    // Runs over many rows.
    /// The first warning of its kind, with its row. `others` says which further rows have such a one.
    #[error("row {row}: {first}{others}")]
    InRows { row: u64, first: Box<Warning>, others: String },
    #[error("the answer is an estimate from samples ({status})")]
    EstimatedCase { status: Status },
    #[error("left out: {0}")]
    BadCase(String),
    #[error("left out: {0}")]
    ImpossibleCase(String),
    #[error("left out: {0}")]
    UnansweredCase(String),
    #[error("{unlabelled} of {rows} rows have no state for the query, and are left out")]
    Unlabelled { unlabelled: u64, rows: u64 },
    #[error(
        "the true state {finding} has probability 0; the log loss takes it as 2.2e-16, and the mean log evidence \
         leaves the row out"
    )]
    RuledOut { finding: String },
    #[error(
        "the queries' own cells are no evidence, not even for each other; `predict` fills gaps from all other cells"
    )]
    LabelsAreNoEvidence,
    #[error("the saved results are damaged; the first {kept} cases are whole, and the others are done again")]
    DamagedResults { kept: u64 },
    #[error(
        "the saved results are from an earlier release, which read some input differently, so all cases are done \
         again; the old results are in {moved_to}"
    )]
    OutdatedResults { moved_to: String },

    // Learning.
    #[error("only one column makes a variable, so there are no arcs to learn")]
    OneColumn,
    #[error("{cases} cases are too few to tell arcs from chance, so take the graph as a guess")]
    FewCases { cases: f64 },
    #[error(
        "no case shows {}, so EM has inferred it, with the meaning that is nearest to the given numbers",
        quoted(.0)
    )]
    HiddenVariables(Vec<String>),
    #[error("the cases show what zeros of {} rule out, so those tables keep no zeros", quoted(.0))]
    ZerosGivenUp(Vec<String>),
    #[error("no case bears on {}; such tables stay as they were", quoted(.0))]
    TablesKept(Vec<String>),
    #[error(
        "no case shows {first}{}; such rows {}",
        unless_zero(.rows - 1, ", or # other rows of tables"),
        if *.is_update { "stay as they were" } else { "are even" }
    )]
    UnseenParents { first: String, rows: usize, is_update: bool },
    #[error("exact inference {status}, so the Dirichlet prior gives each row of a table the same weight")]
    PriorByRows { status: Status },
    #[error("EM has not converged ({status}), so better tables may exist")]
    UnfinishedEm { status: Status },
    #[error("BDeu needs a prior, so graphs are scored with 1, and tables with 0")]
    ScoreNeedsPrior,
    #[error("the search {}, so {count} of the graphs are only the best found: better ones may exist", as_verb(.status))]
    UnprovenGraphs { count: usize, status: Status },
    #[error("some cells are empty or hidden, so graphs are scored on imputed values, and none is proven best")]
    GraphsFromGaps,
    #[error("the memory limit leaves room for only {used} of the {rows} rows")]
    RowsLeftOut { used: usize, rows: usize },
    #[error(
        "the network was learned from these cases, so it is learned anew in each of {folds} folds and scored on the rest"
    )]
    OwnCases { folds: usize },
    #[error(
        "some parents were passed over, since a table of more than {entries:.0} entries is too large for these cases \
         or for the limits"
    )]
    TablesTooLarge { entries: f64 },
    #[error("the cases fall into no classes, so `{0}` has a single state")]
    NoClasses(String),
    #[error("another number of states may suit `{name}` better, since the work {}", as_verb(.status))]
    ClassesNotCompared { name: String, status: Status },
    #[error("some kinds of network were not compared, since the work {}", as_verb(.status))]
    KindsNotCompared { status: Status },
    #[error("only {done} resamples were finished when the work {}", as_verb(.status))]
    FewerResamples { done: usize, status: Status },
    #[error("the network is not validated: {0}")]
    NoValidation(String),
    #[error("in the validation, {0}")]
    InValidation(Box<Warning>),
    #[error("the time limit cut short the learning of some fold")]
    UnfinishedFold,
    #[error(
        "the arcs and intervals were not learned anew in each fold; if they came from these same cases, the figures \
         are too good, and only other cases can test them"
    )]
    ArcsKept,

    // Sequences.
    #[error(
        "the network was learned with dates, but here each row is simply the next step; name the columns with --time \
         and --id"
    )]
    TimeNotNamed,
    #[error("with decisions, each time slice gets tables of its own, so the result is no longer a dynamic network")]
    UntiedSlices,
    #[error(
        "{rows} rows leave {skipped} steps with nothing observed; each whole number is a step, so if yours are further \
         apart, number them anew or write dates"
    )]
    MostStepsSkipped { rows: u64, skipped: u64 },
    #[error("the paths leave out this row's findings: {0}")]
    FindingsLeftOut(String),
    #[error(
        "the steps are too wide or their mixture grows, so EM and the log-likelihood rest on an estimate ({method})"
    )]
    EstimatedLikelihood { method: &'static str },
}

impl Warning {
    /// Returns the name used in JSON, which is a promise: it is that of the variant.
    pub fn kind(&self) -> &'static str {
        self.into()
    }

    /// Whether the estimate that it comes with should not be relied on.
    pub fn is_unreliable(&self) -> bool {
        matches!(self, Self::LittleMass { .. } | Self::FewSamples | Self::ChainsDisagree | Self::Contradiction { .. })
    }
}

/// In JSON a warning is its sentence.
impl serde::Serialize for Warning {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Warning {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(Self::Remark)
    }
}

/// Joins the first few items, and counts the others.
pub(crate) fn some_of(items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let more = items.len().saturating_sub(MAX_NAMED);
    let named = items.take(MAX_NAMED).collect::<Vec<_>>().join(separator);
    if more > 0 { format!("{named}{separator}and {more} more") } else { named }
}

fn quoted(names: &[String]) -> String {
    some_of(names.iter().map(|name| format!("`{name}`")), ", ")
}

/// Returns the words with the count in place of `#`, or nothing for 0.
fn unless_zero(count: usize, words: &str) -> String {
    if count == 0 { String::new() } else { words.replace('#', &count.to_string()) }
}

fn as_verb(status: &Status) -> String {
    if *status == Status::Interrupted { "was interrupted".to_owned() } else { status.to_string() }
}
