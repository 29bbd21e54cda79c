//! Drawn cases as CSV or JSON Lines.

use serde_json::json;

use crate::method::Draws;
use crate::network::Network;
use crate::report::escape::{csv_cell, number_cell, push_csv_record};

/// A copy of fixed length is a single instruction, so short cells are padded to this and then overwritten.
const SHORT: usize = 16;

/// A state as it is written, with the comma after it.
struct Cell {
    padded: [u8; SHORT],
    text: Box<[u8]>,
}

impl Cell {
    fn new(text: String) -> Self {
        let mut padded = [0; SHORT];
        for (place, byte) in padded.iter_mut().zip(text.bytes()) {
            *place = byte;
        }
        Self { padded, text: text.into_bytes().into() }
    }
}

pub struct Rows<'a> {
    network: &'a Network,
    as_json: bool,
    /// By variable and state.
    cells: Vec<Vec<Cell>>,
    weight_name: String,
    longest_row: usize,
    buffer: Vec<u8>,
}

impl Network {
    /// What to call the weight of a drawn case: `weight`, unless that is a variable's name.
    pub fn weight_column(&self) -> String {
        let mut name = "weight".to_owned();
        while self.find_variable(&name).is_some() {
            name.push('_');
        }
        name
    }
}

impl<'a> Rows<'a> {
    pub fn new(network: &'a Network, as_json: bool) -> Self {
        let mut cells: Vec<Vec<Cell>> = Vec::new();
        for variable in network.variables() {
            let text = |state: &String| {
                if as_json {
                    format!("{}:{},", json!(variable.name()), json!(state))
                } else {
                    format!("{},", csv_cell(state))
                }
            };
            cells.push(variable.states().iter().map(text).map(Cell::new).collect());
        }
        let weight_name = network.weight_column();
        let widths = cells.iter().filter_map(|column| column.iter().map(|cell| cell.text.len()).max());
        // With room for the weight, the braces and the padding.
        let longest_row = widths.sum::<usize>() + weight_name.len() + 64;
        Self { network, as_json, cells, weight_name, longest_row, buffer: Vec::new() }
    }

    pub fn header(&self, is_weighted: bool) -> String {
        let mut header = String::new();
        if !self.as_json {
            let mut names: Vec<&str> = self.network.variables().iter().map(|variable| variable.name()).collect();
            if is_weighted {
                names.push(&self.weight_name);
            }
            push_csv_record(&mut header, names);
        }
        header
    }

    /// Cell by cell, since numbers cannot be prepared.
    fn mixed_text(&mut self, draws: &Draws) -> &[u8] {
        let number = |name: &str, value: f64| match self.as_json {
            true => format!("{}:{},", json!(name), json!(value)),
            false => format!("{},", number_cell(Some(value))),
        };
        self.buffer.clear();
        for row in 0..draws.count() {
            self.buffer.extend(self.as_json.then_some(b'{'));
            for (index, variable) in self.network.variables().iter().enumerate() {
                match self.cells[index].get(usize::from(draws.states(index)[row])) {
                    Some(cell) => self.buffer.extend(&cell.text),
                    None => self.buffer.extend(number(variable.name(), draws.values(index)[row]).bytes()),
                }
            }
            if let Some(weights) = draws.weights() {
                self.buffer.extend(number(&self.weight_name, weights[row]).bytes());
            }
            self.buffer.pop();
            self.buffer.extend(if self.as_json { &b"}\n"[..] } else { b"\n" });
        }
        &self.buffer
    }

    pub fn text(&mut self, draws: &Draws) -> &[u8] {
        if self.network.has_continuous() {
            return self.mixed_text(draws);
        }
        self.buffer.resize(self.buffer.len().max(draws.count() * self.longest_row), 0);
        let buffer = &mut self.buffer[..];
        let columns: Vec<(&[u16], &[Cell])> =
            self.cells.iter().enumerate().map(|(index, cells)| (draws.states(index), &cells[..])).collect();
        let append = |buffer: &mut [u8], end: usize, text: &[u8]| {
            buffer[end..][..text.len()].copy_from_slice(text);
            end + text.len()
        };
        let mut end = 0;
        for row in 0..draws.count() {
            if self.as_json {
                end = append(buffer, end, b"{");
            }
            for (states, cells) in &columns {
                let cell = &cells[usize::from(states[row])];
                if cell.text.len() <= SHORT {
                    buffer[end..end + SHORT].copy_from_slice(&cell.padded);
                    end += cell.text.len();
                } else {
                    end = append(buffer, end, &cell.text);
                }
            }
            if let Some(weights) = draws.weights() {
                let key = if self.as_json { format!("{}:", json!(self.weight_name)) } else { String::new() };
                end = append(buffer, end, format!("{key}{},", number_cell(Some(weights[row]))).as_bytes());
            }
            // Over the last comma.
            end = append(buffer, end - 1, if self.as_json { b"}\n" } else { b"\n" });
        }
        &self.buffer[..end]
    }
}
