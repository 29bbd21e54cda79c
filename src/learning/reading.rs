//! One pass over cases for a network that is given, in which each distinct cell is made sense of once.

use super::GAP;
use super::observations::{Counter, Observations};
use crate::evidence::Evidence;
use crate::formats::cases::{Cases, Coder, NO_CELL, WarningSummary, weights};
use crate::network::{Finding, Network, VarId};
use crate::support::Warning;
use crate::support::{Budget, InputError, Result};

/// A column that names a variable.
struct Source {
    column: usize,
    id: VarId,
    /// By code: a state or `GAP`, where that is known and all there is to say.
    meanings: Vec<Option<u16>>,
}

struct Reading<'a> {
    cases: &'a Cases,
    network: &'a Network,
    coder: Coder<'a>,
    sources: Vec<Source>,
    weight_column: Option<usize>,
    /// JSON Lines may bring new columns at any time.
    known_columns: usize,
    remarks: WarningSummary,
    rows: u64,
}

impl Reading<'_> {
    fn meet_new_columns(&mut self) -> Result<(), InputError> {
        for (column, name) in self.coder.names.iter().enumerate().skip(self.known_columns) {
            let unused = [name.as_str()].into_iter().filter(|name| self.coder.columns.naming.variable(name).is_none());
            if self.cases.weight_name(unused).is_some_and(|weight| weights::is_named(name, weight)) {
                self.weight_column = Some(column);
            } else if let Some(id) = self.coder.columns.naming.variable(name) {
                if self.sources.iter().any(|source| source.id == id) {
                    return Err(InputError::new(format!("`{}` has two columns", self.network[id].name())));
                }
                self.sources.push(Source { column, id, meanings: Vec::new() });
            }
        }
        self.known_columns = self.coder.names.len();
        Ok(())
    }

    #[cold]
    fn read_cell(&mut self, source: usize, likelihoods: &mut Vec<(VarId, Finding)>) -> Result<u16, InputError> {
        let Source { column, id, meanings } = &mut self.sources[source];
        let code = self.coder.codes[*column] as usize;
        let mut evidence = Evidence::new(self.network);
        self.coder.columns.read_value(*id, &self.coder.dictionaries[*column].cells[code], &mut evidence)?;
        for doubt in &evidence.warnings {
            self.remarks.note(self.rows, doubt);
        }
        let cell = match evidence.findings.remove(id) {
            None => GAP,
            Some(Finding::State(state)) => state.0,
            Some(likelihood) => {
                likelihoods.push((*id, likelihood));
                return Ok(GAP);
            }
        };
        if evidence.warnings.is_empty() {
            meanings.resize(meanings.len().max(code + 1), None);
            meanings[code] = Some(cell);
        }
        Ok(cell)
    }

    fn weight(&self) -> Result<f64, InputError> {
        let column = match (self.weight_column, self.cases.weight_name([].into_iter())) {
            (Some(column), _) => column,
            (None, Some(name)) => weights::place(name, self.coder.names.iter().map(String::as_str))?,
            (None, None) => return Ok(1.0),
        };
        let cell = self.coder.dictionaries[column].cells.get(self.coder.codes[column] as usize);
        weights::read(cell.map_or("", String::as_str), self.coder.columns.notation)
    }

    /// Goes from source `first` up to one whose cell has to be read, and returns that.
    #[inline]
    fn fill_known_cells(&self, first: usize, cells: &mut [u16]) -> Option<usize> {
        let codes = self.coder.codes.as_slice();
        for (index, source) in (first..self.sources.len()).zip(&self.sources[first..]) {
            let code = codes[source.column];
            cells[source.id.0] = match source.meanings.get(code as usize) {
                Some(&Some(cell)) => cell,
                _ if code == NO_CELL => GAP,
                _ => return Some(index),
            };
        }
        None
    }

    #[inline]
    fn add_row(&mut self, cells: &mut [u16], counter: &mut Counter) -> Result<(), InputError> {
        self.rows += 1;
        if self.known_columns < self.coder.names.len() {
            self.meet_new_columns()?;
        }
        let mut likelihoods = Vec::new();
        let mut first = 0;
        while let Some(source) = self.fill_known_cells(first, cells) {
            cells[self.sources[source].id.0] = self.read_cell(source, &mut likelihoods)?;
            first = source + 1;
        }
        if self.network.has_decisions
            && let Some(id) = self.network.ids().find(|&id| self.network[id].is_decision() && cells[id.0] == GAP)
        {
            let name = self.network[id].name();
            return Err(InputError::new(format!("the case does not say what was chosen for the decision `{name}`")));
        }
        counter.add(cells, likelihoods, self.weight()?);
        if self.coder.is_due_to_forget() {
            let forgotten = self.coder.forget_long_columns();
            for source in self.sources.iter_mut().filter(|source| forgotten.contains(&source.column)) {
                source.meanings.clear();
            }
        }
        Ok(())
    }

    fn warnings(&self) -> Result<Vec<Warning>> {
        let names: Vec<&str> = self.coder.names.iter().map(String::as_str).collect();
        let about_columns = self.coder.columns.about_counted_rows(self.cases, &names);
        let about_columns = about_columns.map_err(|error| self.cases.refusal(error.cause))?;
        Ok([self.coder.warnings(), about_columns, self.remarks.of_rows()].concat())
    }
}

impl Observations {
    /// Also returns the warnings. A row that cannot be read is an error, since leaving it out would bend every table.
    pub fn read(cases: &Cases, network: &Network, budget: &Budget) -> Result<(Self, Vec<Warning>)> {
        let mut reading = Reading {
            cases,
            network,
            coder: Coder::open(cases, network, usize::MAX)?,
            sources: Vec::new(),
            weight_column: None,
            known_columns: 0,
            remarks: WarningSummary::default(),
            rows: 0,
        };
        let mut counter = Counter::new(network);
        let mut cells = vec![GAP; network.size()];
        while let Some(line) = reading.coder.next_row(budget)? {
            reading.add_row(&mut cells, &mut counter).map_err(|error| cases.locate(error, line))?;
        }
        let observations = counter.finish();
        if !observations.seen().contains(&true) {
            return Err(cases.refusal("no case says anything about the network's variables"));
        }
        Ok((observations, reading.warnings()?))
    }
}
