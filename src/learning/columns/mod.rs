//! Cases without a network, as variables and the state of each in each row.

mod bins;
mod calendar;
mod families;
mod guess;
mod headings;
mod parts;
mod placement;
mod scales;
mod sentinels;
mod spellings;
mod values;

use std::cell::LazyCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::settings::{Override, USUAL_BINS};
use super::{GAP, Learning};
use crate::formats::cases::ColumnKind;
use crate::formats::cases::{Cases, CodedColumn, Frame, is_repetition, place_of_column, refuse_uncalculated, weights};
use crate::network::equation::Likelihood;
use crate::network::{DateOrder, Declaration, Moment, Network, Notation, Variable, best_match};
use crate::support::{Budget, Error, InputError, Result, Warning};
use guess::{Guess, Unfit};
pub(crate) use placement::Placement;
use values::Column;

const MOST_COLUMNS: usize = 1000;
/// A column holds ids only if it has so many. Unless its name says `id`, each also has no more rows than this.
const LEAST_IDS: usize = 10;
const MOST_ROWS_PER_ID: usize = 30;
const FEW_CASES: f64 = 30.0;

/// How [`learn`](crate::learn) read one column of the cases.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LearnedColumn {
    /// Its heading, with a number after one that is repeated.
    pub name: String,
    /// `categories`, `intervals`, `continuous` or `left_out`.
    pub kind: &'static str,
    /// The states of its variable.
    pub states: Vec<String>,
    /// The rows in which it has a missing value.
    pub gaps: usize,
    /// Why it is left out, if it is.
    pub reason: Option<String>,
    /// The family of a number: `normal`, `positive` or `count`.
    pub family: Option<&'static str>,
}

impl LearnedColumn {
    fn left_out(coded: &CodedColumn, texts: &[String], reason: String) -> Self {
        let is_gap: Vec<bool> = texts.iter().map(|text| crate::network::is_unobserved(text)).collect();
        let gaps = coded.codes.iter().filter(|&&code| is_gap.get(code as usize) != Some(&false)).count();
        Self {
            name: coded.name.clone(),
            kind: "left_out",
            states: Vec::new(),
            gaps,
            reason: Some(reason),
            family: None,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Dataset {
    /// The variables, without arcs.
    pub network: Network,
    /// By variable, each row's state or `GAP`. A number counts as state 0.
    pub cells: Vec<Vec<u16>>,
    /// By variable, each row's number or NaN. A discrete variable has none.
    pub values: Vec<Vec<f64>>,
    /// By variable. Until `with_families`, all numbers are normal.
    pub families: Vec<Likelihood>,
    /// By variable, whether its values are logarithms.
    pub is_log: Vec<bool>,
    /// Whether a variable may get a regression that is neither a table nor a Gaussian.
    pub has_regressions: bool,
    /// The places of the latent classes, which come after the columns' variables.
    pub latent: Vec<usize>,
    pub weights: Vec<f64>,
    /// By row, a number for its id, if a column has ids.
    pub groups: Option<Vec<u32>>,
    /// Where each row lies in time, if the cases are sequences.
    pub placement: Option<Arc<Placement>>,
    /// So many of the last variables are copies from earlier steps, which have no parents.
    pub copies: usize,
    /// All of the table's, in their order.
    pub columns: Vec<LearnedColumn>,
    pub warnings: Vec<Warning>,
}

/// A column's distinct cells as plain text. Nothing, if some cell is more than one value.
fn texts(column: &CodedColumn, is_json: bool) -> Option<Vec<String>> {
    let text = |cell: &String| match serde_json::from_str(cell) {
        Ok(Value::String(text)) => Some(text),
        Ok(Value::Null) => Some(String::new()),
        Ok(Value::Array(_) | Value::Object(_)) => None,
        _ => Some(cell.clone()),
    };
    if is_json { column.cells.iter().map(text).collect() } else { Some(column.cells.clone()) }
}

struct Reader<'a> {
    cases: &'a Cases,
    frame: &'a Frame,
    notation: Notation,
    keeps_numbers: bool,
    insists_on_numbers: bool,
    order_of_table: &'a dyn Fn() -> Option<DateOrder>,
}

/// The order of day and month, if some date of the table can only have that one and none can only have the other.
fn order_of_table(frame: &Frame) -> Option<DateOrder> {
    let cells = frame.columns.iter().flat_map(|column| &column.cells);
    let mut orders = cells.filter_map(|cell| calendar::forced_order(&Moment::parse(cell.trim().trim_matches('"'))?));
    orders.next().filter(|&first| orders.all(|order| order == first))
}

/// Returns a column that names the individuals of a table with several rows for each.
fn repeated_identifier(frame: &Frame, learning: &Learning) -> Option<String> {
    let is_free = |name: &String| {
        !learning
            .overrides()
            .map(|(given, _)| given)
            .chain(&learning.query)
            .chain(learning.tier.iter().flatten())
            .any(|given| given == name)
    };
    let has_repeats = |column: &&CodedColumn| {
        let count = column.codes.iter().collect::<rustc_hash::FxHashSet<_>>().len();
        let is_many = count >= LEAST_IDS
            && (headings::names_identifier(&column.name) || count * MOST_ROWS_PER_ID >= frame.lines.len());
        is_many && count < frame.lines.len()
    };
    let mut candidates =
        frame.columns.iter().filter(|column| Dataset::may_hold_ids(&column.name) && is_free(&column.name));
    candidates.find(has_repeats).map(|column| column.name.clone())
}

impl Reader<'_> {
    /// What `read` makes of each row's cell, which it sees only once. `read` gets nothing for an absent cell.
    fn by_row<T: Copy>(
        &self,
        column: &CodedColumn,
        texts: &[String],
        is_skipped: impl Fn(usize) -> Option<T>,
        mut read: impl FnMut(Option<&str>) -> Result<T, InputError>,
    ) -> Result<Vec<T>> {
        let mut meanings = vec![None; texts.len() + 1];
        let mut values = Vec::with_capacity(column.codes.len());
        for (row, &code) in column.codes.iter().enumerate() {
            let code = texts.len().min(code as usize);
            let value = match is_skipped(row).or(meanings[code]) {
                Some(value) => value,
                None => {
                    let value = read(texts.get(code).map(String::as_str));
                    *meanings[code].insert(value.map_err(|error| self.cases.locate(error, self.frame.lines[row]))?)
                }
            };
            values.push(value);
        }
        Ok(values)
    }

    /// A variable remembers the decimal mark of its column, which then holds whatever the other columns have.
    fn notation_of_cells(&self) -> Notation {
        Notation { shown_mark: None, ..self.notation }
    }

    fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.frame.columns.iter().map(|column| column.name.as_str())
    }

    /// Also returns the place of their column.
    fn weights(&self) -> Result<(Vec<f64>, Option<usize>)> {
        let Some(name) = self.cases.weight_name(self.names()) else {
            return Ok((vec![1.0; self.frame.lines.len()], None));
        };
        let place = weights::place(name, self.names())?;
        let column = &self.frame.columns[place];
        let read = |cell: Option<&str>| weights::read(cell.unwrap_or_default(), self.notation_of_cells());
        Ok((self.by_row(column, &column.cells, |_| None, read)?, Some(place)))
    }

    fn place(&self, name: &str) -> Result<usize> {
        place_of_column(name, self.names()).map_err(|error| self.cases.refusal(error.cause))
    }

    /// A row without an id is a group of its own.
    fn groups(&self, place: usize) -> Vec<u32> {
        let column = &self.frame.columns[place];
        let texts = texts(column, self.frame.is_json).unwrap_or_else(|| column.cells.clone());
        let mut first_rows = FxHashMap::default();
        let mut groups = Vec::new();
        for (row, &code) in (0..).zip(&column.codes) {
            let id =
                texts.get(code as usize).map(|text| text.trim()).filter(|text| !crate::network::is_unobserved(text));
            groups.push(id.map_or(row, |id| *first_rows.entry(id).or_insert(row)));
        }
        groups
    }

    /// By column, how the user wants it read.
    fn overrides<'l>(&self, learning: &'l Learning) -> Result<Vec<Option<Override<'l>>>> {
        let mut by_column: Vec<Option<Override>> = vec![None; self.frame.columns.len()];
        for (name, wish) in learning.overrides() {
            let place = self.place(name)?;
            by_column[place] = Some(match (by_column[place], wish) {
                (None, _) | (Some(Override::Number), Override::Cuts(_)) => wish,
                (Some(cuts @ Override::Cuts(_)), Override::Number) => cuts,
                (Some(earlier), _) if earlier == wish => wish,
                _ => return Err(Error::Options(format!("`{name}` is to be read in two different ways"))),
            });
        }
        Ok(by_column)
    }

    fn column<'c>(&'c self, coded: &'c CodedColumn, texts: &'c [String], weights: &[f64]) -> Column<'c> {
        let mut cells: Vec<(&str, f64)> = texts.iter().map(|text| (text.as_str(), 0.0)).collect();
        // Weights may be shares, and a row is still one case.
        let scale = (weights.len() as f64 / weights.iter().sum::<f64>()).max(1.0);
        for (&code, weight) in coded.codes.iter().zip(weights) {
            if let Some(cell) = cells.get_mut(code as usize) {
                cell.1 += weight * scale;
            }
        }
        Column {
            name: &coded.name,
            kind: coded.kind,
            is_first: self.names().next() == Some(&coded.name),
            notation: self.notation,
            order_of_table: self.order_of_table,
            keeps_numbers: self.keeps_numbers,
            insists_on_numbers: self.insists_on_numbers,
            missing: &self.cases.reading.missing,
            not_missing: &self.cases.reading.not_missing,
            cells,
        }
    }

    fn declaration(&self, name: &str, guess: &Guess) -> Declaration<'static> {
        let states = guess.states.iter().map(|state| state.clone().into()).collect();
        let mut declaration = Declaration::new(0, name.to_owned().into(), states);
        declaration.is_continuous = guess.is_continuous;
        declaration.details().cells = guess.format.clone();
        declaration.details().cells.has_repeated_heading = self.names().any(|other| is_repetition(other, name));
        declaration
    }

    fn numbers(&self, coded: &CodedColumn, texts: &[String], variable: &Variable, weights: &[f64]) -> Result<Vec<f64>> {
        let read = |text: Option<&str>| {
            let text = text.unwrap_or_default();
            refuse_uncalculated(variable, text)?;
            Ok(variable.read_number(text, self.notation_of_cells(), &mut Vec::new())?.unwrap_or(f64::NAN))
        };
        self.by_row(coded, texts, |row| (weights[row] == 0.0).then_some(f64::NAN), read)
    }

    /// Each row's state, read just as a later file's cell will be.
    fn states(
        &self,
        coded: &CodedColumn,
        texts: &[String],
        variable: &Variable,
        dataset: &mut Dataset,
    ) -> Result<Vec<u16>> {
        let mut doubts = Vec::new();
        let read = |text: Option<&str>| {
            let Some(text) = text else { return Ok(GAP) };
            refuse_uncalculated(variable, text)?;
            Ok(variable.read_cell(text, self.notation_of_cells(), &mut doubts)?.map_or(GAP, |state| state.0))
        };
        let states = self.by_row(coded, texts, |row| (dataset.weights[row] == 0.0).then_some(GAP), read)?;
        dataset.warnings.extend(doubts.into_iter().next());
        Ok(states)
    }
}

impl Dataset {
    /// All rows in memory, but for those that sum up others.
    pub fn load(cases: &Cases, budget: &Budget) -> Result<Arc<Frame>> {
        Ok(cases.load(&Network::empty(), MOST_COLUMNS, budget)?.without_summaries())
    }

    /// `frame` is `cases` as they were loaded.
    pub fn read(cases: &Cases, frame: &Frame, learning: &Learning, budget: &Budget) -> Result<Self> {
        let mut learning = learning.clone();
        if learning.id.is_none() && learning.steps_back().is_none() {
            learning.id = repeated_identifier(frame, &learning);
        }
        let dataset = Self::read_once(cases, frame, &learning, budget)?;
        let is_open = |name: &str| {
            let column = frame.columns.iter().find(|column| column.name == name);
            let is_named = |given: &String| best_match(given, [name].into_iter()).unique().is_some();
            column.is_some_and(|column| {
                !matches!(column.kind, ColumnKind::Categories | ColumnKind::Labels | ColumnKind::Text)
            }) && !learning.overrides().any(|(given, _)| is_named(given))
                && learning.fixed_variables.iter().all(|fixed| fixed.name() != name)
                && !headings::names_code(name)
                && !(learning.query.as_ref().is_some_and(is_named) && headings::names_class(name))
        };
        let names =
            dataset.network.variables().iter().map(Variable::name).enumerate().filter(|_| learning.keeps_numbers());
        let numbers: Vec<String> = names
            .filter(|&(place, name)| is_open(name) && dataset.is_better_as_number(place))
            .map(|(_, name)| name.to_owned())
            .collect();
        if numbers.is_empty() {
            return Ok(dataset);
        }
        learning.number.extend(numbers);
        Ok(Self::read_once(cases, frame, &learning, budget).unwrap_or(dataset))
    }

    /// Whether a column of this name is taken for ids where it has repeats.
    pub fn may_hold_ids(name: &str) -> bool {
        headings::names_identifier(name) || headings::names_individual(name)
    }

    fn read_once(cases: &Cases, frame: &Frame, learning: &Learning, budget: &Budget) -> Result<Self> {
        let order = LazyCell::new(|| order_of_table(frame));
        let notation = cases.reading.notation(frame.notation);
        let reader = Reader {
            cases,
            frame,
            notation,
            keeps_numbers: learning.keeps_numbers(),
            insists_on_numbers: learning.continuous,
            order_of_table: &|| *order,
        };
        let (weights, weight_column) = reader.weights()?;
        if weights.iter().all(|&weight| weight == 0.0) {
            return Err(cases.refusal("there are no cases to learn from"));
        }
        let mut warnings = frame.warnings.clone();
        let (cells, values, latent, columns, families, is_log) = Default::default();
        let id_column = learning.id.as_deref().map(|name| reader.place(name)).transpose()?;
        let groups = id_column.map(|place| reader.groups(place));
        let time_column = learning.time.as_deref().map(|name| reader.place(name)).transpose()?;
        let mut placement = None;
        if learning.steps_back().is_some() {
            let (read, doubts) = Placement::read(&cases.with_frame(frame.clone()), learning, budget)?;
            placement = Some(Arc::new(read));
            warnings.extend(doubts);
        }
        let network = Network::empty();
        let mut dataset = Self {
            network,
            cells,
            values,
            families,
            is_log,
            has_regressions: false,
            latent,
            weights,
            groups,
            placement,
            copies: 0,
            columns,
            warnings,
        };
        let mut unwanted = Vec::new();
        let mut kept = Vec::new();
        let mut declarations = Vec::new();
        for (place, (coded, wish)) in frame.columns.iter().zip(reader.overrides(learning)?).enumerate() {
            budget.check_cancelled()?;
            let texts = texts(coded, frame.is_json);
            let fixed = learning.fixed_variables.iter().find(|variable| variable.name() == coded.name);
            let holds = |what: &str| Err(Unfit::LeftOut(format!("it holds {what}")));
            let guess = match &texts {
                _ if Some(place) == id_column => holds("the ids"),
                _ if Some(place) == time_column => holds("the time"),
                _ if let Some(variable) = fixed => {
                    Ok(Guess { is_continuous: variable.is_continuous(), ..Guess::default() })
                }
                _ if Some(place) == weight_column => holds("the weights"),
                Some(texts) => {
                    reader.column(coded, texts, &dataset.weights).guess(wish, learning.bins.unwrap_or(USUAL_BINS))
                }
                None => holds("lists or likelihoods"),
            };
            let texts = texts.unwrap_or_default();
            match guess {
                Ok(guess) => {
                    declarations.push(fixed.map_or_else(|| reader.declaration(&coded.name, &guess), Declaration::of));
                    kept.push((place, texts));
                    let kind = match guess {
                        Guess { is_continuous: true, .. } => "continuous",
                        Guess { has_intervals: true, .. } => "intervals",
                        _ => "categories",
                    };
                    let Guess { states, remarks, .. } = guess;
                    dataset.columns.push(LearnedColumn {
                        name: coded.name.clone(),
                        kind,
                        states,
                        gaps: 0,
                        reason: None,
                        family: (kind == "continuous").then_some("normal"),
                    });
                    let about_column = |remark| Warning::ColumnRead { column: coded.name.clone(), remark };
                    dataset.warnings.extend(remarks.into_iter().map(about_column));
                }
                Err(Unfit::Ambiguous(cause)) => return Err(cases.refusal(format!("in `{}`, {cause}", coded.name))),
                Err(Unfit::LeftOut(reason)) if wish.is_some_and(|wish| wish != Override::Ignore) => {
                    return Err(cases.refusal(format!("`{}` cannot be read as asked, since {reason}", coded.name)));
                }
                Err(Unfit::LeftOut(reason)) => {
                    if wish.is_none() && ![weight_column, id_column, time_column].contains(&Some(place)) {
                        unwanted.push((coded.name.clone(), reason.clone()));
                    }
                    dataset.columns.push(LearnedColumn::left_out(coded, &texts, reason));
                }
            }
        }
        if kept.is_empty() {
            let reasons = Warning::ColumnsLeftOut(dataset.left_out().map(|(a, b)| (a.into(), b.into())).collect());
            return Err(cases.refusal(format!("there is nothing to learn from {} rows: {reasons}", frame.lines.len())));
        }
        let network = Network::of_declarations(declarations, &vec![Vec::new(); kept.len()])?;
        for ((place, texts), variable) in kept.iter().zip(network.variables()) {
            budget.check_cancelled()?;
            let coded = &frame.columns[*place];
            let (cells, values) = if variable.is_continuous() {
                let values = reader.numbers(coded, texts, variable, &dataset.weights)?;
                (values.iter().map(|value| if value.is_nan() { GAP } else { 0 }).collect(), values)
            } else {
                (reader.states(coded, texts, variable, &mut dataset)?, Vec::new())
            };
            dataset.values.push(values);
            dataset.columns[*place].gaps = dataset.gaps_among(&cells);
            dataset.cells.push(cells);
        }
        dataset.network = network;
        dataset.warnings.extend(cases.about_own_weights(reader.names()));
        if !unwanted.is_empty() {
            dataset.warnings.push(Warning::ColumnsLeftOut(unwanted));
        }
        dataset.warn_of_its_size();
        let class_or_normal =
            |variable: &Variable| if variable.is_continuous() { Likelihood::Normal } else { Likelihood::Class };
        dataset.families = dataset.network.variables().iter().map(class_or_normal).collect();
        dataset.is_log = vec![false; dataset.cells.len()];
        Ok(dataset)
    }

    /// With one more variable, which is a gap in every row. Its states are numbered from 1.
    pub fn with_latent_class(&self, name: &str, states: usize) -> Result<Self> {
        if self.network.position(name).is_some() || self.columns.iter().any(|column| column.name == name) {
            return Err(Error::Options(format!("the hidden variable needs a name of its own, and `{name}` is taken")));
        }
        let mut variables: Vec<Declaration> = self.network.variables().iter().map(Declaration::of).collect();
        variables.push(Declaration::new(
            0,
            name.to_owned().into(),
            (1..=states).map(|state| state.to_string().into()).collect(),
        ));
        let mut larger = self.clone();
        larger.latent.push(self.cells.len());
        larger.cells.push(vec![GAP; self.weights.len()]);
        larger.values.push(Vec::new());
        larger.families.push(Likelihood::Class);
        larger.is_log.push(false);
        larger.network = Network::of_declarations(variables, &vec![Vec::new(); larger.cells.len()])?;
        Ok(larger)
    }

    /// Whether tables alone, counted or by their own EM, will not do.
    pub fn is_mixed(&self) -> bool {
        self.network.has_continuous() || !self.latent.is_empty()
    }

    fn warn_of_its_size(&mut self) {
        let cases: f64 = self.weights.iter().sum();
        if self.cells.len() == 1 && self.placement.is_none() {
            self.warnings.push(Warning::OneColumn);
        } else if cases < FEW_CASES {
            self.warnings.push(Warning::FewCases { cases });
        }
    }

    /// The names of the columns that make no variable, each with the reason.
    pub fn left_out(&self) -> impl Iterator<Item = (&str, &str)> + Clone {
        self.columns.iter().filter_map(|column| Some((column.name.as_str(), column.reason.as_deref()?)))
    }

    fn gaps_among(&self, cells: &[u16]) -> usize {
        cells.iter().zip(&self.weights).filter(|&(&cell, &weight)| cell == GAP && weight > 0.0).count()
    }

    pub fn has_gaps(&self) -> bool {
        self.cells.iter().any(|cells| self.gaps_among(cells) > 0)
    }

    /// The same variables under these arcs, as in [`Network::with_arcs`]. Arcs from numbers to classes are left out.
    pub fn with_arcs(&self, parents: &[Vec<usize>], reversible: &[(usize, usize)]) -> Result<Network> {
        let is_number = |variable: usize| self.network.variables()[variable].is_continuous();
        let kept = |(child, own): (usize, &Vec<usize>)| {
            own.iter().copied().filter(|&parent| is_number(child) || !is_number(parent)).collect()
        };
        self.network.with_arcs(&parents.iter().enumerate().map(kept).collect::<Vec<_>>(), reversible)
    }

    /// For arcs whose directions were not learned at all.
    pub fn with_undirected_arcs(&self, parents: &[Vec<usize>]) -> Result<Network> {
        let arcs = parents.iter().enumerate().flat_map(|(to, parents)| parents.iter().map(move |&from| (from, to)));
        self.with_arcs(parents, &arcs.collect::<Vec<_>>())
    }

    /// The place of the variable to predict. `*` means all.
    pub fn target(&self, name: &str) -> Result<Option<usize>> {
        let column = best_match(name, self.columns.iter().map(|column| column.name.as_str())).unique();
        match column.and_then(|place| self.columns[place].reason.as_ref()) {
            Some(reason) => Err(InputError::new(format!("`{name}` cannot be predicted, since {reason}")).into()),
            None if column.is_none() && name == "*" => Ok(None),
            None => Ok(Some(self.network.variable(name)?.0)),
        }
    }
}
