//! What the algorithms work on, and what they hand back.

use smallvec::SmallVec;

use super::clingo::Model;
use super::objective::{Cost, Objective};
use super::{Ground, Literal, Statement};
use crate::support::Result;

type Bits = SmallVec<[u64; 2]>;

/// Which answer sets count as the same.
#[derive(Debug, Clone)]
pub(crate) enum Projection {
    None,
    /// The answer sets that agree on these atoms, which also settle the cost.
    FixingCost(Vec<Literal>),
    /// The answer sets that agree on these atoms; the cheapest stands for them all.
    Open(Vec<Literal>),
}

/// A ground program, ready to rank.
#[derive(Debug, Clone)]
pub(crate) struct Task {
    pub statements: Vec<Statement>,
    pub objective: Objective,
    pub projection: Projection,
    /// The literals whose truth each answer records.
    pub recorded: Vec<Literal>,
    /// Options for clasp.
    pub options: Vec<String>,
    /// No answer costs more than this.
    pub ceiling: Cost,
    pub only_optimal: bool,
}

/// An answer set, cut down to what its receiver needs.
#[derive(Debug, Clone)]
pub(crate) struct Answer {
    pub cost: Cost,
    recorded: Bits,
    projected: Option<Box<Bits>>,
}

fn bit(bits: &Bits, index: usize) -> bool {
    bits[index / 64] >> (index % 64) & 1 == 1
}

fn read_bits(model: &Model, literals: &[Literal]) -> Result<Bits> {
    let mut bits = Bits::from_elem(0, literals.len().div_ceil(64));
    for (index, &literal) in literals.iter().enumerate() {
        bits[index / 64] |= u64::from(model.holds(literal)?) << (index % 64);
    }
    Ok(bits)
}

impl Answer {
    /// The truth of the task's recorded literal at `index`.
    pub fn holds(&self, index: usize) -> bool {
        bit(&self.recorded, index)
    }

    /// All that it holds besides its cost.
    pub fn words(&self) -> impl Iterator<Item = u64> {
        self.recorded.iter().chain(self.projected.iter().flat_map(|bits| bits.iter())).copied()
    }

    /// Two answers of one cost and identity can stand in for each other.
    pub fn identity(&self) -> &[u64] {
        self.projected.as_deref().unwrap_or(&self.recorded)
    }
}

impl Task {
    pub fn new(mut ground: Ground, recorded: Vec<Literal>, mut projection: Projection, options: Vec<String>) -> Self {
        let objective = Objective::normalise(&mut ground);
        if let Projection::FixingCost(atoms) | Projection::Open(atoms) = &mut projection
            && atoms.is_empty()
        {
            // clasp takes no atoms to mean no projection.
            atoms.push(ground.new_atom());
        }
        let ceiling = objective.worst.clone();
        Self { statements: ground.statements, objective, projection, recorded, options, ceiling, only_optimal: false }
    }

    pub fn projected(&self) -> &[Literal] {
        match &self.projection {
            Projection::None => &[],
            Projection::FixingCost(atoms) | Projection::Open(atoms) => atoms,
        }
    }

    pub fn has_open_projection(&self) -> bool {
        matches!(self.projection, Projection::Open(_))
    }

    /// clingo 5.8 cuts a reported cost to 32 bits, so there a larger one is added up again.
    pub fn cost(&self, model: &Model) -> Result<Cost> {
        if self.objective.worst.iter().all(|&worst| i32::try_from(worst).is_ok()) || super::clingo::is_old() {
            return model.cost();
        }
        let mut cost = Cost::from_elem(0, self.objective.levels.len());
        for (sum, level) in cost.iter_mut().zip(&self.objective.levels) {
            for &(literal, weight) in level {
                if model.holds(literal)? {
                    *sum += i64::from(weight);
                }
            }
        }
        Ok(cost)
    }

    pub fn answer(&self, model: &Model, cost: Cost) -> Result<Answer> {
        let projected = match self.projected() {
            [] => None,
            atoms => Some(Box::new(read_bits(model, atoms)?)),
        };
        Ok(Answer { cost, recorded: read_bits(model, &self.recorded)?, projected })
    }

    /// How many `words` an answer has.
    pub fn words_per_answer(&self) -> usize {
        self.recorded.len().div_ceil(64) + self.projected().len().div_ceil(64)
    }

    pub fn answer_from(&self, cost: Cost, words: &[u64]) -> Answer {
        let (recorded, projected) = words.split_at(self.recorded.len().div_ceil(64));
        Answer {
            cost,
            recorded: recorded.into(),
            projected: (!projected.is_empty()).then(|| Box::new(projected.into())),
        }
    }

    /// Whether the user has asked for just one thread.
    pub fn is_single_threaded(&self) -> bool {
        let threads = |option: &'_ String| {
            let long = option.split_once('=').filter(|(name, _)| name.len() > 5 && "--parallel-mode".starts_with(name));
            let value = long.map(|(_, value)| value).or(option.strip_prefix("-t"))?;
            value.trim().split(',').next()?.parse::<u32>().ok()
        };
        self.options.iter().any(|option| threads(option) == Some(1))
    }

    /// The options for core-guided search, unless the user has chosen a strategy.
    pub fn core_guided(&self) -> &'static [&'static str] {
        if self.options.iter().any(|option| option.starts_with("--opt-s")) { &[] } else { &["--opt-strategy=usc"] }
    }

    /// A constraint against every answer set with this one's projection.
    pub fn exclusion(&self, answer: &Answer) -> Statement {
        let holds = |index| answer.projected.as_ref().is_some_and(|bits| bit(bits, index));
        let atoms = self.projected().iter().enumerate();
        Statement::constraint(atoms.map(|(index, &atom)| if holds(index) { atom } else { -atom }))
    }
}

/// Takes answers in rank order, until it has enough.
pub(crate) struct Sink<'a> {
    /// How many more are wanted; `ALL` never runs down.
    pub wanted: u64,
    pub deliver: &'a mut (dyn FnMut(Answer) -> bool + Send),
}

impl Sink<'_> {
    pub const ALL: u64 = u64::MAX;

    /// Returns whether more are wanted.
    pub fn emit(&mut self, answer: Answer) -> bool {
        if self.wanted == 0 || !(self.deliver)(answer) {
            self.wanted = 0;
        } else if self.wanted != Self::ALL {
            self.wanted -= 1;
        }
        self.wanted > 0
    }

    pub fn emit_all(&mut self, answers: impl IntoIterator<Item = Answer>) -> bool {
        answers.into_iter().all(|answer| self.emit(answer))
    }
}
