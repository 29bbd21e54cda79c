//! The public face: state a program, ground it, rank its answer sets.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::algorithm::{self, Algorithm};
use super::ground::{Ground, Literal};
use super::solver::{self, Ending, Grounding};
use super::source::{Source, naming};
use super::task::{Answer, Projection, Task};
use crate::error::{Error, InputError, Result};
use crate::limits::{Budget, unless_stopped};
use crate::status::Status;

/// clingo options that would change which answer sets are listed, or end the search unnoticed.
const RESERVED: [&str; 8] = [
    "--opt-mode",
    "--enum-mode",
    "--models",
    "--project",
    "--solve-limit",
    "--single-shot",
    "--opt-bound",
    "--supp-models",
];

/// An answer set program, and how to run it.
#[derive(Clone, Default)]
#[must_use]
pub struct Program {
    sources: Vec<Source>,
    options: Vec<String>,
    project: bool,
    time_limit: Option<Duration>,
    budget: Budget,
}

impl Program {
    /// An empty program.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file. Its `#include`s are found as clingo finds them, and `-` is standard input.
    pub fn file(mut self, path: impl Into<PathBuf>) -> Self {
        self.sources.push(Source::File(path.into()));
        self
    }

    /// Adds program text.
    pub fn text(mut self, text: impl Into<String>) -> Self {
        self.sources.push(Source::Text(text.into()));
        self
    }

    /// Passes one argument on to clingo, such as `--const=n=8` or `--opt-strategy=usc`.
    pub fn clingo_option(mut self, option: impl Into<String>) -> Self {
        self.options.push(option.into());
        self
    }

    /// Lists each projection once, at its best cost: on the `#project` atoms, or else the shown ones.
    pub fn project(mut self, project: bool) -> Self {
        self.project = project;
        self
    }

    /// Limits grounding and ranking together, counted from the call to [`ground`](Self::ground).
    pub fn time_limit(mut self, limit: Option<Duration>) -> Self {
        self.time_limit = limit;
        self
    }

    /// Work stops soon after `flag` becomes true.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.budget.cancel = Some(flag);
        self
    }

    /// Grounds the program.
    ///
    /// # Errors
    /// [`Error::Input`] with clingo's own messages if the program is wrong, [`Error::Options`] for an
    /// option that clingo or the ranking cannot take, and [`Error::Stopped`] at a limit.
    pub fn ground(self) -> Result<GroundProgram> {
        if let Some(option) = self.options.iter().find(|option| is_reserved(option)) {
            return Err(Error::Options(format!("clingo's option `{option}` cannot be combined with ranking")));
        }
        let budget = self.budget.starting_now(self.time_limit);
        let Grounding { mut ground, warnings, .. } = self.decode_and_ground(&budget)?;
        let mut recorded = Vec::new();
        let mut symbols = Vec::new();
        for (symbol, conditions) in std::mem::take(&mut ground.shown) {
            let is_fact = conditions.iter().any(|condition| condition.is_empty());
            symbols.push((symbol, (!is_fact).then_some(recorded.len())));
            if !is_fact {
                recorded.push(ground.any_of(&conditions));
            }
        }
        let projection = if self.project { projection(&mut ground, &recorded) } else { Projection::None };
        Ok(GroundProgram { task: Task::new(ground, recorded, projection, self.options), symbols, warnings, budget })
    }

    fn decode_and_ground(&self, budget: &Budget) -> Result<Grounding> {
        let (mut sources, mut decoded) = (self.sources.clone(), Vec::new());
        for source in &mut sources {
            // What cannot be read here is left for clingo to find, or to complain of.
            if let Source::File(path) = source
                && path.is_file()
                && let Ok((text @ Source::Text(_), _)) = Source::read(path)
            {
                decoded.push(path.clone());
                *source = text;
            }
        }
        let texts = sources.iter().filter(|source| matches!(source, Source::Text(_))).count();
        let named = |message: &String| match &decoded[..] {
            [file] if texts == 1 => naming(message, file),
            _ => message.clone(),
        };
        match solver::ground(&sources, &self.options, false, budget) {
            Ok(grounding) => Ok(Grounding { warnings: grounding.warnings.iter().map(named).collect(), ..grounding }),
            Err(Error::Input(error)) => Err(InputError::new(named(&error.cause)).into()),
            Err(error) => Err(error),
        }
    }
}

/// clingo also takes any unambiguous prefix of a long option.
fn is_reserved(option: &str) -> bool {
    let name = option.split('=').next().unwrap_or(option);
    let is_short = option.starts_with("-n") || option.starts_with("-e");
    is_short || (name.len() > 4 && RESERVED.iter().any(|reserved| reserved.starts_with(name)))
}

fn projection(ground: &mut Ground, shown: &[Literal]) -> Projection {
    let atoms = ground.projected.take().unwrap_or_else(|| shown.to_vec());
    let projected: FxHashSet<Literal> = atoms.iter().copied().collect();
    if ground.minimize.values().flatten().all(|(literal, _)| projected.contains(&literal.abs())) {
        Projection::FixingCost(atoms)
    } else {
        Projection::Open(atoms)
    }
}

/// A program after grounding.
pub struct GroundProgram {
    task: Task,
    /// Each shown symbol, and where answers record it unless it is a fact.
    symbols: Vec<(String, Option<usize>)>,
    warnings: Vec<String>,
    budget: Budget,
}

/// How a ranking ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// How many answer sets were delivered.
    pub found: u64,
    /// Whether it is known that there are no others.
    pub exhausted: bool,
    /// `Complete`, or the limit that cut the ranking short.
    pub status: Status,
}

impl GroundProgram {
    /// What clingo remarked while grounding.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Hands `receive` the `k` best answer sets (all, for 0), each as soon as its rank is proven.
    ///
    /// # Errors
    /// [`Error::Solver`] if clingo fails. A limit is no error: the [`Outcome`] tells of it.
    pub fn rank(
        &self,
        k: u64,
        algorithm: Algorithm,
        mut receive: impl FnMut(AnswerSet<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Outcome> {
        let mut found = 0;
        let ending = unless_stopped(algorithm::rank(&self.task, algorithm, k, &self.budget, &mut |mut answer| {
            found += 1;
            answer.cost = self.task.objective.original(&answer.cost);
            receive(AnswerSet { program: self, answer }).is_continue()
        }))?;
        Ok(Outcome {
            found,
            exhausted: ending == Ok(Ending::Exhausted),
            status: ending.err().unwrap_or(Status::Complete),
        })
    }
}

/// An answer set with a proven rank.
pub struct AnswerSet<'a> {
    program: &'a GroundProgram,
    answer: Answer,
}

impl AnswerSet<'_> {
    /// One cost for each priority, highest first; none without an objective.
    pub fn costs(&self) -> &[i64] {
        &self.answer.cost
    }

    /// The shown atoms and terms.
    pub fn symbols(&self) -> impl Iterator<Item = &str> {
        let shown = self.program.symbols.iter().filter(|(_, index)| index.is_none_or(|index| self.answer.holds(index)));
        shown.map(|(symbol, _)| symbol.as_str())
    }
}
