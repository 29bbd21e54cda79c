//! An exact plan with every index worked out beforehand, for running it on many rows.

use std::ops::Range;

use super::plan::Input;
use super::{Elimination, Factor, Plan, Scope, Var, table_size};
use crate::network::StateId;

struct Gate {
    var: Var,
    card: usize,
    separator: Factor,
    /// Its entries among those of all gates. Its variable is the slowest, so that a state's entries lie together.
    entries: Range<usize>,
    /// Its message among all messages.
    message: Range<usize>,
    /// For each message that comes in, and each of the bucket's own tables, where each entry finds its factor.
    gathers: Vec<Vec<u32>>,
    tables: Vec<(usize, Vec<u32>)>,
}

/// It multiplies plain numbers, so a tiny total may have lost terms to underflow.
pub(crate) struct Circuit {
    cards: Vec<usize>,
    gates: Vec<Gate>,
    gate_of: Vec<usize>,
    /// For each entry, the product of its bucket's own tables.
    constants: Vec<f64>,
}

/// One row's numbers.
pub(crate) struct Pass<'a> {
    circuit: &'a Circuit,
    /// By variable.
    pub observed: Vec<Option<StateId>>,
    messages: Vec<f64>,
    /// Products after the pass up, and posteriors after the pass down. Those of a state that is ruled out are stale.
    entries: Vec<f64>,
    from_above: Vec<f64>,
}

impl Circuit {
    pub fn new(cards: &[usize], factors: &[Factor], plan: &Plan) -> Self {
        let mut gates: Vec<Gate> = Vec::new();
        let mut gate_of = vec![0; cards.len()];
        let mut states = vec![StateId(0); cards.len()];
        let scoped = |scope: &[Var]| Factor { scope: Scope::from_slice(scope), values: Vec::new() };
        for bucket in &plan.buckets {
            let joint = scoped(&bucket.scope);
            let size = table_size(&joint.scope, cards) as usize;
            let mut places = |table: &Factor, start: usize| -> Vec<u32> {
                let place = |index| {
                    for (var, state) in joint.states_at(cards, index) {
                        states[var] = StateId::new(state);
                    }
                    (start + table.index(cards, &states)) as u32
                };
                (0..size).map(place).collect()
            };
            let var = bucket.var();
            let (first_entry, start) = gates.last().map_or((0, 0), |last| (last.entries.end, last.message.end));
            let mut gate = Gate {
                var,
                card: cards[var],
                separator: scoped(bucket.separator()),
                entries: first_entry..first_entry + size,
                message: start..start + size / cards[var],
                gathers: Vec::new(),
                tables: Vec::new(),
            };
            for &input in &bucket.inputs {
                match input {
                    Input::Factor(index) => gate.tables.push((index, places(&factors[index], 0))),
                    Input::Message(child) => {
                        gate.gathers.push(places(&gates[child].separator, gates[child].message.start))
                    }
                }
            }
            gate_of[var] = gates.len();
            gates.push(gate);
        }
        let mut circuit = Self { cards: cards.to_vec(), gates, gate_of, constants: Vec::new() };
        circuit.load(|table| &factors[table].values);
        circuit
    }

    /// Takes other numbers for the same tables.
    pub fn load<'t>(&mut self, values: impl Fn(usize) -> &'t [f64]) {
        self.constants = vec![1.0; self.gates.last().map_or(0, |last| last.entries.end)];
        for gate in &self.gates {
            for (table, places) in &gate.tables {
                for (constant, &place) in self.constants[gate.entries.clone()].iter_mut().zip(places) {
                    *constant *= values(*table)[place as usize];
                }
            }
        }
    }

    pub fn pass(&self) -> Pass<'_> {
        Pass {
            circuit: self,
            observed: vec![None; self.cards.len()],
            messages: vec![0.0; self.gates.last().map_or(0, |last| last.message.end)],
            entries: self.zeros(),
            from_above: Vec::new(),
        }
    }

    /// One for each entry.
    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.constants.len()]
    }

    /// Adds sums by entry onto the entries of the tables.
    pub fn add_onto_tables(&self, sums: &[f64], tables: &mut [Vec<f64>]) {
        for gate in &self.gates {
            for (table, places) in &gate.tables {
                for (sum, &place) in sums[gate.entries.clone()].iter().zip(places) {
                    tables[*table][place as usize] += sum;
                }
            }
        }
    }
}

impl Gate {
    /// The entries of the states that are not ruled out: among its own, and among those of all gates.
    #[inline]
    fn live(&self, observed: &[Option<StateId>]) -> (Range<usize>, Range<usize>) {
        let height = self.message.len();
        let gate_states = match observed[self.var] {
            Some(state) => state.index() * height..(state.index() + 1) * height,
            None => 0..self.entries.len(),
        };
        (gate_states.clone(), self.entries.start + gate_states.start..self.entries.start + gate_states.end)
    }

    fn is_root(&self) -> bool {
        self.separator.scope.is_empty()
    }
}

impl Pass<'_> {
    /// The sum or the maximum of all that agrees with what is observed.
    pub fn up(&mut self, elimination: Elimination) -> f64 {
        let mut total = 1.0;
        for gate in &self.circuit.gates {
            let (gate_states, live) = gate.live(&self.observed);
            let products = &mut self.entries[live.clone()];
            products.copy_from_slice(&self.circuit.constants[live]);
            for places in &gate.gathers {
                for (product, &place) in products.iter_mut().zip(&places[gate_states.clone()]) {
                    *product *= self.messages[place as usize];
                }
            }
            let message = &mut self.messages[gate.message.clone()];
            let (first, others) = products.split_at(message.len());
            message.copy_from_slice(first);
            for state in others.chunks_exact(message.len()) {
                for (so_far, &product) in message.iter_mut().zip(state) {
                    *so_far = if elimination == Elimination::Sum { *so_far + product } else { so_far.max(product) };
                }
            }
            if gate.is_root() {
                total *= message[0];
            }
        }
        total
    }

    /// After a sum that is not 0.
    pub fn down(&mut self) {
        self.from_above.clear();
        self.from_above.resize(self.messages.len(), 0.0);
        for gate in self.circuit.gates.iter().rev() {
            let (gate_states, live) = gate.live(&self.observed);
            let (earlier, later) = self.from_above.split_at_mut(gate.message.start);
            let ratios = &mut later[..gate.message.len()];
            if gate.is_root() {
                ratios[0] = 1.0;
            }
            for (ratio, &message) in ratios.iter_mut().zip(&self.messages[gate.message.clone()]) {
                *ratio = if message >= f64::MIN_POSITIVE { *ratio / message } else { 0.0 };
            }
            let beliefs = &mut self.entries[live];
            for state in beliefs.chunks_exact_mut(ratios.len()) {
                for (belief, ratio) in state.iter_mut().zip(&*ratios) {
                    *belief *= ratio;
                }
            }
            for places in &gate.gathers {
                for (belief, &place) in beliefs.iter().zip(&places[gate_states.clone()]) {
                    earlier[place as usize] += belief;
                }
            }
        }
    }

    /// Each state's posterior, after the pass down. After just the pass up, the last variable's is in proportion.
    pub fn marginal(&self, var: Var) -> Vec<f64> {
        let gate = &self.circuit.gates[self.circuit.gate_of[var]];
        let states = self.entries[gate.entries.clone()].chunks_exact(gate.message.len()).zip(StateId::all(gate.card));
        let is_live = |state| self.observed[var].is_none_or(|seen| seen == state);
        states.map(|(entries, state)| if is_live(state) { entries.iter().sum() } else { 0.0 }).collect()
    }

    /// After the pass down, adds each entry's posterior so many times to `sums`.
    pub fn add_to(&self, sums: &mut [f64], weight: f64) {
        for gate in &self.circuit.gates {
            let (_, live) = gate.live(&self.observed);
            for (sum, belief) in sums[live.clone()].iter_mut().zip(&self.entries[live]) {
                *sum += weight * belief;
            }
        }
    }

    /// After the pass up, a state for each variable, which `choose` picks by its weights given those before.
    pub fn trace(&self, mut choose: impl FnMut(&[f64]) -> usize) -> Vec<StateId> {
        let mut states = vec![StateId(0); self.observed.len()];
        let mut weights = Vec::new();
        for gate in self.circuit.gates.iter().rev() {
            states[gate.var] = self.observed[gate.var].unwrap_or_else(|| {
                let row = gate.separator.index(&self.circuit.cards, &states);
                weights.clear();
                weights.extend(self.entries[gate.entries.clone()][row..].iter().step_by(gate.message.len()));
                StateId::new(choose(&weights))
            });
        }
        states
    }
}
