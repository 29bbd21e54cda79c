//! Running a tree: up for the total, and down again for the marginals, one slice after another.
//!
//! The pass down gives each node the sum of everything outside it, which is its parent's contracted with its sibling.

use super::scaled::Scaled;
use super::slices::for_each_slice;
use super::{Cost, NodeId, Tree};
use crate::factor::kernel::Kernel;
use crate::factor::pair::Algebra;
use crate::factor::pool::Pool;
use crate::factor::{Domains, Factor, Scope, Sums, Var, Wanted, log_sum, pair, table_size};
use crate::support::{Budget, Error, Result};

/// Joint tables up to this size are walked whole, without tiles.
pub(super) const SMALL_JOINT: f64 = 512.0;
/// If underflow may have cost more than this share of the total, the run is done again in logarithms.
const LARGEST_ERROR: f64 = 1e-30;

struct Run<'a> {
    tree: &'a Tree,
    cards: &'a [usize],
    budget: &'a Budget,
    kernel: Kernel<'a>,
    pool: Pool,
    in_logs: bool,
    bottom_up: Vec<NodeId>,
    /// For each leaf, the variables whose marginals are read there.
    readings: Vec<Vec<Var>>,
    /// By node, within the current slice.
    tables: Vec<Option<Scaled>>,
    /// Over the slices so far: each state's mass, the total, and what underflow may have cost.
    log_masses: Vec<Vec<f64>>,
    log_total: f64,
    log_error: f64,
}

impl Tree {
    /// Fails as impossible if the total is 0.
    pub(super) fn run(
        &self,
        cards: &[usize],
        factors: &[Factor],
        wanted: Wanted,
        cost: Cost,
        budget: &Budget,
    ) -> Result<Sums> {
        let mut run = Run::new(self, cards, wanted, cost, budget);
        run.all_slices(factors, wanted)?;
        if run.log_error > run.log_total + LARGEST_ERROR.ln() {
            run = Run { in_logs: true, ..Run::new(self, cards, wanted, cost, budget) };
            run.all_slices(factors, wanted)?;
        }
        let Run { log_total, log_masses: mut log_marginals, .. } = run;
        if log_total == f64::NEG_INFINITY {
            return Err(Error::impossible());
        }
        for masses in &mut log_marginals {
            let total = log_sum(masses.iter().copied());
            for mass in masses.iter_mut() {
                *mass -= total;
            }
        }
        Ok(Sums { log_total, log_marginals, log_joints: Vec::new() })
    }
}

impl<'a> Run<'a> {
    fn new(tree: &'a Tree, cards: &'a [usize], wanted: Wanted, cost: Cost, budget: &'a Budget) -> Self {
        let mut readings = vec![Vec::new(); tree.nodes.len()];
        let mut log_masses = vec![Vec::new(); cards.len()];
        let read_at = match wanted {
            Wanted::All => (0..tree.nodes.len()).filter(|&id| tree.nodes[id].children.is_none()).collect(),
            Wanted::Last => vec![tree.root],
        };
        for id in read_at {
            for var in tree.nodes[id].labels.iter().copied() {
                if log_masses[var].is_empty() {
                    log_masses[var] = vec![f64::NEG_INFINITY; cards[var]];
                    if !tree.sliced.contains(&var) {
                        readings[id].push(var);
                    }
                }
            }
        }
        Self {
            tree,
            cards,
            budget,
            kernel: Kernel::new(cards, budget),
            pool: Pool::new(cost.bytes, budget.memory as f64),
            in_logs: false,
            bottom_up: tree.bottom_up(),
            readings,
            tables: vec![None; tree.nodes.len()],
            log_masses,
            log_total: f64::NEG_INFINITY,
            log_error: f64::NEG_INFINITY,
        }
    }

    fn all_slices(&mut self, factors: &[Factor], wanted: Wanted) -> Result<()> {
        let tree = self.tree;
        let ones = tree.tables_of_ones(self.cards);
        let leaves: Vec<&Factor> = factors.iter().chain(&ones).collect();
        let mut domains = Domains::new(self.cards, if tree.sliced.is_empty() { &[] } else { factors }, self.budget);
        let mut done = 0_u64;
        for_each_slice(&mut domains, &tree.sliced, &mut vec![None; self.cards.len()], &mut |states| {
            done += 1;
            self.budget.check()?;
            self.budget.report(|| format!("exact: part {done} of about {:.0}", tree.slices));
            self.slice(&leaves, states, wanted)
        })
    }

    fn slice(&mut self, leaves: &[&Factor], states: &[Option<usize>], wanted: Wanted) -> Result<()> {
        for (id, factor) in leaves.iter().enumerate() {
            self.tables[id] = Some(self.leaf(factor.conditioned(self.cards, states)));
        }
        let root = self.pass_up(wanted)?;
        let masses = self.logarithms(&root);
        let log_slice = log_sum(masses.iter().copied());
        self.log_total = log_sum([self.log_total, log_slice]);
        if wanted == Wanted::All {
            for &var in &self.tree.sliced {
                let mass = &mut self.log_masses[var][states[var].unwrap_or(0)];
                *mass = log_sum([*mass, log_slice]);
            }
            self.pass_down(log_slice > f64::NEG_INFINITY)?;
        } else if let Some(&open) = root.table.scope.first() {
            self.add_masses(open, &masses);
        }
        Ok(())
    }

    fn leaf(&self, table: Factor) -> Scaled {
        if self.in_logs { Scaled::unscaled(table.logarithm()) } else { Scaled::new(table) }
    }

    /// It also notes the table's error.
    fn logarithms(&mut self, scaled: &Scaled) -> Vec<f64> {
        if self.in_logs {
            return scaled.table.values.clone();
        }
        self.log_error = log_sum([self.log_error, scaled.error.ln() + scaled.log_scale]);
        scaled.table.values.iter().map(|value| value.ln() + scaled.log_scale).collect()
    }

    fn add_masses(&mut self, var: Var, more: &[f64]) {
        for (mass, &more) in self.log_masses[var].iter_mut().zip(more) {
            *mass = log_sum([*mass, more]);
        }
    }

    /// Their product, summed onto those of their variables that are to be kept.
    fn contract(&mut self, a: &Scaled, b: &Scaled, is_kept: impl Fn(Var) -> bool) -> Result<Scaled> {
        let tables = [&a.table, &b.table];
        let mut joint = a.table.scope.clone();
        joint.extend(b.table.scope.iter().copied().filter(|var| !a.table.scope.contains(var)));
        let keep: Scope = joint.iter().copied().filter(|&var| is_kept(var)).collect();
        if self.in_logs {
            return Ok(Scaled::unscaled(self.kernel.soft_max(&joint, &tables, &[&keep], 1.0)?.remove(0)));
        }
        let joint_size = table_size(&joint, self.cards);
        let size = table_size(&keep, self.cards);
        let product = if joint_size <= SMALL_JOINT {
            self.kernel.sum_product(&joint, &tables, &[&keep])?.remove(0)
        } else {
            pair::contract(tables, &keep, Algebra::SumProduct, self.pool.take(size as usize), self.cards, self.budget)?
        };
        Ok(Scaled::of_product(product, a, b, joint_size / size))
    }

    fn take(&mut self, id: NodeId) -> Scaled {
        self.tables[id].take().expect("children come before their parents")
    }

    fn release(&mut self, id: NodeId, table: Scaled) {
        if self.tree.nodes[id].children.is_some() {
            self.pool.give_back(table.table);
        }
    }

    fn pass_up(&mut self, wanted: Wanted) -> Result<Scaled> {
        let tree = self.tree;
        for index in 0..self.bottom_up.len() {
            let id = self.bottom_up[index];
            let Some(children) = tree.nodes[id].children else { continue };
            let [a, b] = children.map(|child| self.take(child));
            self.tables[id] = Some(self.contract(&a, &b, |var| tree.nodes[id].labels.contains(&var))?);
            for (child, table) in children.into_iter().zip([a, b]) {
                match wanted {
                    Wanted::All => self.tables[child] = Some(table),
                    Wanted::Last => self.release(child, table),
                }
            }
        }
        Ok(self.take(tree.root))
    }

    /// A slice without mass only has its tables freed.
    fn pass_down(&mut self, has_mass: bool) -> Result<()> {
        let tree = self.tree;
        let mut pending = Vec::new();
        if has_mass {
            pending.push((tree.root, self.leaf(Factor::filled(&[], self.cards, 1.0))));
        }
        while let Some((id, outside)) = pending.pop() {
            let Some(children) = tree.nodes[id].children else { continue };
            let tables = children.map(|child| self.take(child));
            for (side, child) in children.into_iter().enumerate() {
                let is_leaf = tree.nodes[child].children.is_none();
                if is_leaf && self.readings[child].is_empty() {
                    continue;
                }
                let operand = &tables[side];
                let context = self.contract(&outside, &tables[1 - side], |var| operand.table.scope.contains(&var))?;
                for index in 0..self.readings[child].len() {
                    let var = self.readings[child][index];
                    let belief = self.contract(operand, &context, |other| other == var)?;
                    let masses = self.logarithms(&belief);
                    self.add_masses(var, &masses);
                    self.pool.give_back(belief.table);
                }
                if is_leaf { self.pool.give_back(context.table) } else { pending.push((child, context)) }
            }
            self.pool.give_back(outside.table);
            for (child, table) in children.into_iter().zip(tables) {
                self.release(child, table);
            }
        }
        for id in 0..self.tables.len() {
            if let Some(table) = self.tables[id].take() {
                self.release(id, table);
            }
        }
        Ok(())
    }
}
