//! Two large tables multiplied and summed, tile by tile.
//!
//! A tile of each table is gathered into a buffer that stays in cache, in the layout that its inner loop
//! wants, so no table is ever transposed as a whole. The result's variables come in whatever order lets
//! its tiles lie end to end. Tiles do not depend on the number of threads, so neither do the numbers.

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2, aview1};
use rayon::prelude::*;

use super::{Factor, Scope, Var, strides};
use crate::support::{Budget, Result};

/// The most entries in a tile.
const TILE: usize = 1 << 14;
/// Variables of many states need more room before the matrices are worth multiplying.
const LARGE_TILE: usize = 1 << 16;
const LEAST_SIDE: usize = 8;
/// So many neighbouring entries of each input go into one tile, so that memory is read in whole lines.
const RUN: usize = 8;
const LEAST_LANES: usize = 16;
/// Offsets are listed for so many entries, and then repeated.
const LISTED: usize = 128;
/// Below this many products, threads cost more than they gain.
const PARALLEL_WORK: usize = 1 << 17;
/// A long sum into a small result is cut into so many parts, for the threads to share.
const PARTS: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    /// Kept, and only in the first table: the larger one.
    Column,
    /// Kept, and only in the second.
    Row,
    /// Kept, and in both.
    Batch,
    Summed,
}

#[derive(Debug, Clone, Copy)]
struct Axis {
    var: Var,
    card: usize,
    /// In each table; 0 if it is not there.
    strides: [usize; 2],
    role: Role,
}

fn extent<'a>(axes: impl IntoIterator<Item = &'a Axis>) -> usize {
    axes.into_iter().map(|axis| axis.card).product()
}

/// The extent of each role.
#[derive(Debug, Clone, Copy)]
struct Shape([usize; 4]);

impl Shape {
    fn of(axes: &[Axis]) -> Self {
        axes.iter().fold(Self([1; 4]), |shape, axis| shape.with(axis))
    }

    fn with(mut self, axis: &Axis) -> Self {
        self.0[axis.role as usize] *= axis.card;
        self
    }

    fn fits(self, entries: usize) -> bool {
        let [columns, rows, batch, summed] = self.0;
        batch * summed * columns.max(rows) <= entries && batch * rows * columns <= entries
    }
}

/// How entries combine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Algebra {
    SumProduct,
    /// For logarithms.
    MaxSum,
}

/// The inner loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Method {
    /// A matrix product for each batch entry.
    Matrices,
    /// Few results, each a long sum.
    Dots,
    /// Short sums, side by side along the batch.
    Lanes,
}

impl Method {
    fn for_shape(Shape([columns, rows, batch, summed]): Shape, algebra: Algebra) -> Self {
        if algebra == Algebra::MaxSum {
            if columns * batch < LEAST_LANES { Self::Dots } else { Self::Lanes }
        } else if summed >= 32 && columns * rows <= 4 {
            Self::Dots
        } else if columns * batch < LEAST_LANES
            || (rows * summed >= 16 && columns >= 4 && columns * rows * summed >= 512)
        {
            Self::Matrices
        } else {
            Self::Lanes
        }
    }

    /// The roles in a tile of the first table, the second and the result, slowest first.
    fn layouts(self) -> [[Role; 3]; 3] {
        use Role::{Batch, Column, Row, Summed};
        match self {
            Self::Matrices => [[Batch, Summed, Column], [Batch, Row, Summed], [Batch, Row, Column]],
            Self::Dots => [[Batch, Column, Summed], [Batch, Row, Summed], [Batch, Row, Column]],
            Self::Lanes => [[Column, Summed, Batch], [Row, Summed, Batch], [Row, Column, Batch]],
        }
    }
}

/// Where the entries of a tile are in their table, and where they go in the buffer.
struct Gather {
    /// So many neighbours in the buffer lie this stride apart in the table. They are copied at once.
    run: usize,
    stride: usize,
    /// Where the runs start.
    listed: Vec<(u32, u32)>,
    repeats: Vec<(usize, usize)>,
}

impl Gather {
    /// `axes` are those of the buffer, slowest first. The table is read in its own order.
    fn new(axes: &[Axis], table: usize) -> Self {
        let stride = axes.last().map_or(1, |axis| axis.strides[table]);
        let mut run = 1;
        let mut steps = Vec::new();
        let mut step = 1;
        for axis in axes.iter().rev() {
            if run == step && axis.strides[table] == run * stride {
                run *= axis.card;
            }
            steps.push((axis.strides[table], step, axis.card));
            step *= axis.card;
        }
        if run < RUN || stride >= RUN {
            run = 1;
        }
        steps.retain(|&(_, to, _)| to >= run);
        steps.sort_unstable();
        let mut listed = vec![(0, 0)];
        let mut repeats = vec![(0, 0)];
        for (from, to, card) in steps {
            let is_listed = repeats.len() == 1 && listed.len() < LISTED && from * card < 1 << 24;
            let places = if is_listed { &mut listed } else { &mut repeats };
            let earlier = places.len();
            for state in 1..card {
                places.extend_from_within(..earlier);
                for place in &mut places[state * earlier..] {
                    *place = (place.0 + state * from, place.1 + state * to);
                }
            }
        }
        let listed = listed.into_iter().map(|(from, to)| (from as u32, to as u32)).collect();
        Self { run, stride, listed, repeats }
    }

    fn copy(&self, values: &[f64], buffer: &mut Vec<f64>) {
        let Self { run, stride, .. } = *self;
        buffer.resize(run * self.listed.len() * self.repeats.len(), 0.0);
        for &(from, to) in &self.repeats {
            let values = &values[from..];
            let buffer = &mut buffer[to..];
            if run == 1 {
                for &(from, to) in &self.listed {
                    buffer[to as usize] = values[from as usize];
                }
                continue;
            }
            for &(from, to) in &self.listed {
                copy_run(&values[from as usize..], stride, &mut buffer[to as usize..][..run]);
            }
        }
    }
}

fn copy_run(values: &[f64], stride: usize, run: &mut [f64]) {
    match stride {
        0 => run.fill(values[0]),
        1 => run.copy_from_slice(&values[..run.len()]),
        _ => {
            for (entry, spaced) in run.iter_mut().zip(values.chunks(stride)) {
                *entry = spaced[0];
            }
        }
    }
}

/// A thread's two tiles, and where in the tables they start.
#[derive(Default)]
struct Buffers {
    tiles: [Vec<f64>; 2],
    starts: [Option<usize>; 2],
}

/// The axes within a tile, and the others, which come fastest first.
struct Tiling {
    inner: Vec<Axis>,
    outer: Vec<Axis>,
}

impl Tiling {
    fn side(&self, role: Role) -> usize {
        Shape::of(&self.inner).0[role as usize]
    }

    /// Takes in the first wanted axis that keeps the tile within so many entries, and says whether there was one.
    fn admit(&mut self, entries: usize, is_wanted: impl Fn(&Axis) -> bool) -> bool {
        let shape = Shape::of(&self.inner);
        // An axis too long for any tile makes a tile of its own.
        let fits = |axis: &Axis| self.inner.is_empty() || shape.with(axis).fits(entries);
        let Some(index) = self.outer.iter().position(|axis| is_wanted(axis) && fits(axis)) else { return false };
        self.inner.push(self.outer.remove(index));
        true
    }

    /// First what lets memory be read in whole lines, then the shortest side in turn, and then whatever fits.
    fn choose(axes: Vec<Axis>, method: Method) -> Self {
        let mut tiling = Self { inner: Vec::new(), outer: axes };
        for table in 0..2 {
            loop {
                // A long batch would leave only tiny matrices.
                let batch = tiling.side(Role::Batch);
                let has_room =
                    |axis: &Axis| axis.role != Role::Batch || method == Method::Lanes || batch * axis.card <= 2 * RUN;
                if !tiling.admit(TILE, |axis| (1..RUN).contains(&axis.strides[table]) && has_room(axis)) {
                    break;
                }
            }
        }
        let mut growing = vec![Role::Summed, Role::Row, Role::Column];
        while let Some(&role) = growing.iter().min_by_key(|&&role| tiling.side(role)) {
            let has_enough = method == Method::Lanes && tiling.side(role) >= LEAST_LANES;
            let entries = if tiling.side(role) < LEAST_SIDE { LARGE_TILE } else { TILE };
            if has_enough || !tiling.admit(entries, |axis| axis.role == role) {
                growing.retain(|&other| other != role);
            }
        }
        while tiling.admit(TILE, |_| true) {}
        tiling
    }
}

/// Where the tile with this number starts in each table. `axes` come slowest first.
fn start_of(mut number: usize, axes: &[Axis]) -> [usize; 2] {
    let mut start = [0, 0];
    for axis in axes.iter().rev() {
        start = [0, 1].map(|table| start[table] + number % axis.card * axis.strides[table]);
        number /= axis.card;
    }
    start
}

struct Product<'a> {
    tables: [&'a Factor; 2],
    algebra: Algebra,
    method: Method,
    shape: Shape,
    gathers: [Gather; 2],
    /// The axes beyond a tile.
    kept: Vec<Axis>,
    summed: Vec<Axis>,
    scope: Scope,
}

impl<'a> Product<'a> {
    fn new(tables: [&'a Factor; 2], keep: &[Var], cards: &[usize], algebra: Algebra) -> Self {
        let mut axes: Vec<Axis> = Vec::new();
        for (table, factor) in tables.iter().enumerate() {
            for (var, stride) in strides(&factor.scope, cards) {
                let index = axes.iter().position(|axis| axis.var == var).unwrap_or(axes.len());
                if index == axes.len() {
                    axes.push(Axis { var, card: cards[var], strides: [0, 0], role: Role::Summed });
                }
                axes[index].strides[table] = stride;
            }
        }
        for axis in axes.iter_mut().filter(|axis| keep.contains(&axis.var)) {
            axis.role = match axis.strides {
                [_, 0] => Role::Column,
                [0, _] => Role::Row,
                _ => Role::Batch,
            };
        }
        let whole = Shape::of(&axes);
        let method = Method::for_shape(whole, algebra);
        let [columns, _, batch, _] = whole.0;
        // Columns make the lanes long, if the second table is small enough to be repeated along them.
        if method == Method::Lanes && (columns > LEAST_LANES || batch < 4 * LEAST_LANES) {
            for axis in axes.iter_mut().filter(|axis| axis.role == Role::Column) {
                axis.role = Role::Batch;
            }
        }
        let Tiling { mut inner, mut outer } = Tiling::choose(axes, method);
        // The larger table keeps its order, and so is gathered in long runs.
        inner.sort_by_key(|axis| axis.strides[0]);
        let in_layout = |roles: [Role; 3]| -> Vec<Axis> {
            roles.iter().flat_map(|&role| inner.iter().rev().filter(move |axis| axis.role == role)).copied().collect()
        };
        let [first, second, result] = method.layouts().map(in_layout);
        // The second table's tile changes as seldom as it can.
        outer.reverse();
        outer.sort_by_key(|axis| axis.strides[1] == 0);
        let (summed, kept): (Vec<Axis>, Vec<Axis>) = outer.into_iter().partition(|axis| axis.role == Role::Summed);
        Self {
            tables,
            algebra,
            method,
            shape: Shape::of(&inner),
            gathers: [Gather::new(&first, 0), Gather::new(&second, 1)],
            scope: kept.iter().chain(&result).map(|axis| axis.var).collect(),
            kept,
            summed,
        }
    }

    /// One tile of the result, summed over the given tiles of the summed axes.
    fn fill(
        &self,
        number: usize,
        terms: std::ops::Range<usize>,
        buffers: &mut Buffers,
        result: &mut [f64],
        budget: &Budget,
    ) -> Result<()> {
        let base = start_of(number, &self.kept);
        for term in terms.clone() {
            budget.check()?;
            let offset = start_of(term, &self.summed);
            for table in 0..2 {
                let start = base[table] + offset[table];
                if buffers.starts[table] != Some(start) {
                    buffers.starts[table] = Some(start);
                    self.gathers[table].copy(&self.tables[table].values[start..], &mut buffers.tiles[table]);
                }
            }
            let [first, second] = &buffers.tiles;
            let is_first = term == terms.start;
            let larger = |a: f64, b: f64| if a > b { a } else { b };
            let tile = Tile { shape: self.shape, first, second, is_first };
            match (self.method, self.algebra) {
                (Method::Matrices, _) => tile.matrices(result),
                (Method::Dots, Algebra::SumProduct) => {
                    tile.dots(result, |a, b| aview1(a).dot(&aview1(b)), |a, b| a + b)
                }
                (Method::Dots, Algebra::MaxSum) => {
                    let best =
                        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + b).fold(f64::NEG_INFINITY, larger);
                    tile.dots(result, best, larger);
                }
                (Method::Lanes, Algebra::SumProduct) => tile.lanes(result, |a, b| a * b, |a, b| a + b),
                (Method::Lanes, Algebra::MaxSum) => tile.lanes(result, |a, b| a + b, larger),
            }
        }
        Ok(())
    }

    fn run(&self, result: &mut [f64], budget: &Budget) -> Result<()> {
        let tiles = extent(&self.kept);
        let terms = extent(&self.summed);
        let tile = result.len() / tiles;
        let parts = if tiles < PARTS && terms >= 4 * PARTS && self.algebra == Algebra::SumProduct { PARTS } else { 1 };
        let mut partial = vec![0.0; if parts > 1 { parts * result.len() } else { 0 }];
        let target = if parts > 1 { &mut partial[..] } else { &mut *result };
        let job = |buffers: &mut Buffers, (index, tile): (usize, &mut [f64])| {
            let part = index / tiles;
            self.fill(index % tiles, part * terms / parts..(part + 1) * terms / parts, buffers, tile, budget)
        };
        let work = tiles * terms * self.shape.0.iter().product::<usize>();
        if work < PARALLEL_WORK || rayon::current_num_threads() == 1 {
            let mut buffers = Buffers::default();
            target.chunks_mut(tile).enumerate().try_for_each(|tile| job(&mut buffers, tile))?;
        } else {
            target.par_chunks_mut(tile).enumerate().try_for_each_init(Buffers::default, job)?;
        }
        if parts > 1 {
            let length = result.len();
            for (index, entry) in result.iter_mut().enumerate() {
                *entry = partial[index..].iter().step_by(length).sum();
            }
        }
        Ok(())
    }
}

/// The gathered inputs of one tile. Its terms are added to the result, unless they are the first.
struct Tile<'a> {
    shape: Shape,
    first: &'a [f64],
    second: &'a [f64],
    is_first: bool,
}

impl Tile<'_> {
    fn matrices(&self, result: &mut [f64]) {
        const SHAPED: &str = "a tile has the size of its shape";
        let [columns, rows, _, summed] = self.shape.0;
        let inputs = self.first.chunks_exact(summed * columns).zip(self.second.chunks_exact(rows * summed));
        for ((first, second), result) in inputs.zip(result.chunks_exact_mut(rows * columns)) {
            let first = ArrayView2::from_shape((summed, columns), first).expect(SHAPED);
            let second = ArrayView2::from_shape((rows, summed), second).expect(SHAPED);
            let mut result = ArrayViewMut2::from_shape((rows, columns), result).expect(SHAPED);
            general_mat_mul(1.0, &second, &first, if self.is_first { 0.0 } else { 1.0 }, &mut result);
        }
    }

    fn dots(&self, result: &mut [f64], dot: impl Fn(&[f64], &[f64]) -> f64, plus: impl Fn(f64, f64) -> f64) {
        let [columns, rows, _, summed] = self.shape.0;
        let mut entries = result.iter_mut();
        for (first, second) in self.first.chunks_exact(columns * summed).zip(self.second.chunks_exact(rows * summed)) {
            for row in second.chunks_exact(summed) {
                for (column, entry) in first.chunks_exact(summed).zip(&mut entries) {
                    let sum = dot(row, column);
                    *entry = if self.is_first { sum } else { plus(*entry, sum) };
                }
            }
        }
    }

    fn lanes(&self, result: &mut [f64], times: impl Fn(f64, f64) -> f64, plus: impl Fn(f64, f64) -> f64) {
        let [_, _, batch, summed] = self.shape.0;
        let mut results = result.chunks_exact_mut(batch);
        for row in self.second.chunks_exact(summed * batch) {
            for (column, result) in self.first.chunks_exact(summed * batch).zip(&mut results) {
                for (term, (row, column)) in row.chunks_exact(batch).zip(column.chunks_exact(batch)).enumerate() {
                    let entries = result.iter_mut().zip(row).zip(column);
                    if self.is_first && term == 0 {
                        for ((entry, &a), &b) in entries {
                            *entry = times(a, b);
                        }
                    } else {
                        for ((entry, &a), &b) in entries {
                            *entry = plus(*entry, times(a, b));
                        }
                    }
                }
            }
        }
    }
}

/// The product of two tables, summed onto `keep` in some order. `values` has the size of the result, and any content.
pub(super) fn contract(
    mut tables: [&Factor; 2],
    keep: &[Var],
    algebra: Algebra,
    mut values: Vec<f64>,
    cards: &[usize],
    budget: &Budget,
) -> Result<Factor> {
    tables.sort_by_key(|table| std::cmp::Reverse(table.values.len()));
    let product = Product::new(tables, keep, cards, algebra);
    product.run(&mut values, budget)?;
    Ok(Factor { scope: product.scope, values })
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand::seq::SliceRandom;

    use super::*;
    use crate::factor::table_size;
    use crate::network::StateId;
    use crate::support::random_stream;

    #[test]
    fn every_inner_loop_agrees_with_a_plain_sum() {
        let mut methods = Vec::new();
        for seed in 0..150 {
            let random = &mut random_stream(seed, &[]);
            let cards: Vec<usize> =
                (0..random.random_range(1..17)).map(|_| [2, 2, 2, 3][random.random_range(0..4)]).collect();
            let [in_both, kept] = [(); 2].map(|()| random.random::<f64>());
            let mut scopes = [Scope::new(), Scope::new()];
            for var in Var::all(cards.len()) {
                let side = usize::from(random.random_bool(0.3));
                scopes[side].push(var);
                if random.random_bool(in_both) {
                    scopes[1 - side].push(var);
                }
            }
            let [a, b] = scopes.map(|mut scope| {
                scope.shuffle(random);
                Factor { values: (0..table_size(&scope, &cards) as usize).map(|_| random.random()).collect(), scope }
            });
            let keep: Vec<Var> = Var::all(cards.len()).filter(|_| random.random_bool(kept)).collect();
            methods.push(Product::new([&a, &b], &keep, &cards, Algebra::SumProduct).method);
            let stale = vec![f64::NAN; table_size(&keep, &cards) as usize];
            let found =
                contract([&a, &b], &keep, Algebra::SumProduct, stale.clone(), &cards, &Budget::default()).unwrap();
            let best = contract([&a, &b], &keep, Algebra::MaxSum, stale, &cards, &Budget::default()).unwrap();
            let mut expected = vec![0.0; found.values.len()];
            let mut expected_best = expected.clone();
            let mut states = vec![StateId(0); cards.len()];
            for mut number in 0..cards.iter().product() {
                for (state, card) in states.iter_mut().zip(&cards) {
                    *state = StateId::new(number % card);
                    number /= card;
                }
                let [x, y] = [&a, &b].map(|table| table.values[table.index(&cards, &states)]);
                expected[found.index(&cards, &states)] += x * y;
                let peak = &mut expected_best[best.index(&cards, &states)];
                *peak = f64::max(*peak, x + y);
            }
            assert_eq!(best.values, expected_best, "{seed}");
            assert!(
                found.values.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-10),
                "{seed}"
            );
        }
        assert!([Method::Matrices, Method::Dots, Method::Lanes].iter().all(|method| methods.contains(method)));
    }
}
