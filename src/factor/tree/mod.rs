//! Large sums as a tree of pairwise contractions, with a few variables conditioned on where memory is short.
//!
//! A bucket's joint table can be far larger than any table that it takes to multiply its inputs two at a
//! time, and a product of two tables is a matrix product. The tree is searched for (`search`), and then run (`run`).

mod anneal;
mod maximum;
mod run;
mod scaled;
mod search;
mod slices;

pub(crate) use maximum::Maxima;
pub(crate) use search::{Search, Sum};

use smallvec::SmallVec;

use super::{Factor, Order, Var, Wanted};
use crate::support::{Budget, Result};

type NodeId = usize;
type Labels = SmallVec<[Var; 8]>;

/// Nanoseconds on one thread, roughly: for a product and its sum, for writing an entry and reading it again,
/// for memory that is touched for the first time, and for a contraction however small.
const PER_PRODUCT: f64 = 0.12;
const PER_ENTRY: f64 = 2.0;
const PER_FRESH_ENTRY: f64 = 4.0;
const PER_NODE: f64 = 1200.0;
const STEPS_PER_JOIN: usize = 100;
/// How much longer it takes with the pass down.
const BOTH_PASSES: f64 = 2.8;

#[derive(Debug, Clone, Default)]
struct Node {
    /// None for a leaf, whose number is that of its table.
    children: Option<[NodeId; 2]>,
    /// The variables of its table.
    labels: Labels,
    /// The entries in its table, and in the joint table of its children, within one slice.
    size: f64,
    joint: f64,
    /// Nothing below it is worth rearranging.
    is_settled: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Tree {
    nodes: Vec<Node>,
    root: NodeId,
    /// Variables that are in no table. Each has a leaf of ones, after the tables' leaves.
    idle: Vec<Var>,
    /// The sum is taken for each joint state of these in turn.
    sliced: Vec<Var>,
    /// Each variable's number of states within one slice.
    extents: Vec<f64>,
    /// About how many joint states of them the zeros leave.
    slices: f64,
}

/// What running a tree takes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cost {
    pub seconds: f64,
    pub bytes: f64,
    pub largest_table: f64,
}

fn contraction_time(joint: f64, size: f64) -> f64 {
    PER_PRODUCT * joint + PER_ENTRY * size
}

impl Tree {
    /// Each bucket's tables are joined two at a time, the smallest first. `open` is not summed out.
    fn from_order(
        cards: &[usize],
        factors: &[Factor],
        order: &Order,
        open: Option<Var>,
        budget: &Budget,
    ) -> Result<Self> {
        let mut pacer = budget.pacer();
        let mut uses = vec![0_usize; cards.len()];
        for &var in factors.iter().flat_map(|factor| &factor.scope) {
            uses[var] += 1;
        }
        let idle: Vec<Var> = Var::all(cards.len()).filter(|&var| uses[var] == 0).collect();
        let scopes = factors.iter().map(|factor| &factor.scope[..]).chain(idle.chunks(1));
        let leaf =
            |scope: &[Var]| Node { labels: scope.iter().copied().collect(), is_settled: true, ..Node::default() };
        let nodes: Vec<Node> = scopes.map(leaf).collect();
        for var in idle.iter().copied().chain(open) {
            uses[var] += 1;
        }
        let extents = cards.iter().map(|&card| card as f64).collect();
        let mut tree = Self { nodes, root: 0, idle, sliced: Vec::new(), extents, slices: 1.0 };
        // A constant leaf, so that even a single table has something to be contracted with.
        tree.nodes.push(leaf(&[]));
        tree.measure_nodes(0..tree.nodes.len());

        let mut position = vec![0; cards.len()];
        for (place, &var) in order.vars.iter().enumerate() {
            position[var] = place;
        }
        let bucket_of = |node: &Node, after: usize| {
            let later = node.labels.iter().map(|&var| position[var]).filter(|&place| place >= after);
            later.min().unwrap_or(cards.len())
        };
        let mut buckets = vec![Vec::new(); cards.len() + 1];
        for (id, node) in tree.nodes.iter().enumerate() {
            buckets[bucket_of(node, 0)].push(id);
        }
        for place in 0..buckets.len() {
            let mut members = std::mem::take(&mut buckets[place]);
            pacer.advance(STEPS_PER_JOIN * members.len())?;
            members.sort_by(|&a, &b| tree.nodes[a].size.total_cmp(&tree.nodes[b].size));
            let Some(joined) = members.into_iter().reduce(|a, b| tree.join([a, b], &mut uses)) else { continue };
            tree.root = joined;
            if place < cards.len() {
                buckets[bucket_of(&tree.nodes[joined], place + 1)].push(joined);
            }
        }
        Ok(tree)
    }

    /// `uses` counts, for each variable, the subtrees that have it and are not joined yet.
    fn join(&mut self, children: [NodeId; 2], uses: &mut [usize]) -> NodeId {
        let [a, b] = children.map(|child| &self.nodes[child]);
        let mut labels = a.labels.clone();
        for &var in &b.labels {
            if a.labels.contains(&var) {
                uses[var] -= 1;
            } else {
                labels.push(var);
            }
        }
        labels.retain(|var| uses[*var] > 1);
        let is_settled = a.is_settled && b.is_settled && self.size_of(&labels) <= a.size.max(b.size);
        self.nodes.push(Node { children: Some(children), labels, is_settled, ..Node::default() });
        self.measure_nodes([self.nodes.len() - 1]);
        self.nodes.len() - 1
    }

    /// The leaves that follow those of the tables.
    fn tables_of_ones(&self, cards: &[usize]) -> Vec<Factor> {
        self.idle.chunks(1).chain([&[][..]]).map(|scope| Factor::filled(scope, cards, 1.0)).collect()
    }

    fn size_of<'a>(&self, labels: impl IntoIterator<Item = &'a Var>) -> f64 {
        labels.into_iter().map(|&var| self.extents[var]).product()
    }

    /// The variables of the joint table of a node's children.
    fn joint_labels(&self, [a, b]: [NodeId; 2]) -> impl Iterator<Item = &Var> {
        let first = &self.nodes[a].labels;
        first.iter().chain(self.nodes[b].labels.iter().filter(|var| !first.contains(var)))
    }

    fn measure_nodes(&mut self, ids: impl IntoIterator<Item = NodeId>) {
        for id in ids {
            self.nodes[id].size = self.size_of(&self.nodes[id].labels);
            self.nodes[id].joint =
                self.nodes[id].children.map_or(0.0, |children| self.size_of(self.joint_labels(children)));
        }
    }

    /// Children before their parents, and the first child's subtree before the second's.
    fn bottom_up(&self) -> Vec<NodeId> {
        let mut order = Vec::with_capacity(self.nodes.len());
        let mut pending = vec![self.root];
        while let Some(id) = pending.pop() {
            order.push(id);
            pending.extend(self.nodes[id].children.into_iter().flatten());
        }
        order.reverse();
        order
    }

    /// It also puts the hungrier child of each node first, which is the order that the figure for memory assumes.
    fn cost(&mut self, wanted: Wanted) -> Cost {
        let mut peaks = vec![0.0; self.nodes.len()];
        let mut time = 0.0;
        let mut all = 0.0;
        let mut largest = 0.0_f64;
        for id in self.bottom_up() {
            let Node { children: Some(mut children), size, joint, .. } = self.nodes[id] else { continue };
            let held = |child: NodeId| if self.nodes[child].children.is_some() { self.nodes[child].size } else { 0.0 };
            children.sort_by(|&a, &b| f64::total_cmp(&(peaks[b] - held(b)), &(peaks[a] - held(a))));
            let [a, b] = children;
            peaks[id] = f64::max(peaks[a], held(a) + f64::max(peaks[b], held(b) + size));
            time += contraction_time(joint, size) + PER_NODE;
            all += size;
            largest = largest.max(size);
            self.nodes[id].children = Some(children);
        }
        let (entries, passes) = match wanted {
            Wanted::Last => (peaks[self.root], 1.0),
            Wanted::All => (all + 2.0 * largest, BOTH_PASSES),
        };
        // A run that has to turn to logarithms holds a second copy of what it is building.
        let entries = entries + largest;
        let seconds = 1e-9 * (time * passes * self.slices + PER_FRESH_ENTRY * entries);
        Cost { seconds, bytes: entries * size_of::<f64>() as f64, largest_table: largest }
    }

    fn slice(&mut self, var: Var, slices: f64) {
        self.slices = slices;
        self.extents[var] = 1.0;
        self.sliced.push(var);
        self.measure_nodes(0..self.nodes.len());
    }

    fn unslice(&mut self, cards: &[usize]) {
        for var in self.sliced.drain(..) {
            self.extents[var] = cards[var] as f64;
        }
        self.slices = 1.0;
        self.measure_nodes(0..self.nodes.len());
    }

    /// The variable whose slicing saves the most memory for the time that it adds. `growth` has, for each
    /// variable, how many times as many slices there would be.
    fn best_to_slice(&self, open: Option<Var>, growth: &[f64]) -> Option<Var> {
        let mut time_with = vec![0.0; self.extents.len()];
        let mut memory_with = vec![0.0; self.extents.len()];
        let mut time = 0.0;
        let mut memory = 0.0;
        for node in &self.nodes {
            let Some(children) = node.children else { continue };
            time += contraction_time(node.joint, node.size) + PER_NODE;
            // Squared, because the largest tables decide.
            memory += node.size * node.size;
            for &var in self.joint_labels(children) {
                time_with[var] += PER_PRODUCT * node.joint;
            }
            for &var in &node.labels {
                time_with[var] += PER_ENTRY * node.size;
                memory_with[var] += node.size * node.size;
            }
        }
        let merit = |var: Var| {
            let extent = self.extents[var];
            let slowdown = growth[var] * (time_with[var] / extent + time - time_with[var]) / time;
            let shrinkage = (memory - memory_with[var] * (1.0 - extent.powi(-2))) / memory;
            // One that saves time comes before any that does not.
            if slowdown < 0.99 { 1e6 / slowdown } else { -shrinkage.ln() / (slowdown.ln() + 0.02) }
        };
        let candidates = Var::all(self.extents.len())
            .filter(|&var| self.extents[var] > 1.0 && memory_with[var] > 0.0 && Some(var) != open);
        candidates.max_by(|&a, &b| merit(a).total_cmp(&merit(b)))
    }
}
