//! Large noisy-MAX tables as chains of helper variables, each the most severe proposal of the causes so far.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Name;
use super::rows::{Family, Repairs};
use crate::network::{Builder, Declaration, Entries, Fault, NoisyMax, Table, VarId};

/// Full tables are better for ranking, so they stay if all of them together have no more entries than this.
const MOST_EXPANDED: f64 = (1 << 20) as f64;
/// A table no larger than this gains nothing from a chain.
const SMALL_TABLE: f64 = 256.0;

/// A noisy table whose variables are all declared.
struct Noisy {
    table: usize,
    child: VarId,
    parents: Vec<VarId>,
    entries: f64,
}

impl<'a> Builder<'a> {
    pub(super) fn chain_large_noisy_tables(&mut self, repairs: &mut Repairs) -> Result<(), Fault> {
        let noisy = self.noisy_tables();
        if noisy.iter().map(|own| own.entries).sum::<f64>() <= MOST_EXPANDED {
            return Ok(());
        }
        for own in noisy.into_iter().filter(|own| own.entries > SMALL_TABLE && own.parents.len() > 2) {
            let Table { at, entries, .. } = &self.tables[own.table];
            let parents = own.parents.iter().map(|parent| &self.declarations[parent.0]).collect();
            let family = Family { at: *at, child: &self.declarations[own.child.0], parents };
            let model = match &entries.noisy_max {
                Some(model) => model.clone(),
                None => {
                    let Some(model) = from_single_causes(&family, entries, repairs) else { continue };
                    family.note_completion(repairs);
                    model
                }
            };
            family.check_causes(&model)?;
            self.chain(&own, &model);
            self.declarations[own.child.0].details().factored = Some((own.parents, model));
        }
        Ok(())
    }

    /// A faulty table is left out, for the usual checks to name its fault.
    fn noisy_tables(&self) -> Vec<Noisy> {
        let is_noisy = |table: &Table| table.entries.noisy_max.is_some() || table.entries.rows_are_causes;
        if !self.tables.iter().any(is_noisy) {
            return Vec::new();
        }
        let ids: FxHashMap<&Name, VarId> =
            self.declarations.iter().zip(0..).map(|(own, id)| (&own.name, VarId(id))).collect();
        let resolve = |(index, table): (usize, &Table)| {
            let child = *ids.get(&table.child)?;
            let parents: Vec<VarId> = table.parents.iter().map(|name| ids.get(name).copied()).collect::<Option<_>>()?;
            let family: FxHashSet<&VarId> = parents.iter().chain([&child]).collect();
            let entries: f64 = family.iter().map(|id| self.declarations[id.0].states.len() as f64).product();
            (family.len() > parents.len() && entries > 0.0).then(|| Noisy {
                table: index,
                child,
                parents: parents.clone(),
                entries,
            })
        };
        self.tables.iter().enumerate().filter(|(_, table)| is_noisy(table)).filter_map(resolve).collect()
    }

    fn chain(&mut self, noisy: &Noisy, model: &NoisyMax) {
        let Table { at, child, parents, .. } = &self.tables[noisy.table];
        let at = *at;
        let child = child.clone();
        let causes = parents.clone();
        let width = model.leak.len();
        let sure_of = |state: usize| (0..width).map(|other| f64::from(other == state)).collect::<Vec<f64>>();
        let mut so_far: Option<Name<'a>> = None;
        for (index, (cause, proposals)) in causes.iter().zip(&model.causes).enumerate() {
            let is_last = index + 1 == causes.len();
            let mut link = NoisyMax {
                causes: vec![proposals.clone()],
                leak: model.leak.clone(),
                severe_first: is_last && model.severe_first,
            };
            let mut parents = vec![cause.clone()];
            if let Some(previous) = so_far.take() {
                parents.insert(0, previous);
                link.causes.insert(0, (0..width).map(sure_of).collect());
                link.leak = sure_of(0);
            }
            let entries = Entries { noisy_max: Some(link), ..Entries::default() };
            if is_last {
                self.tables[noisy.table] = Table { at, child: child.clone(), parents, entries };
            } else {
                let name: Name = format!("{child}, up to its cause {}", index + 1).into();
                let states = (0..width).map(|state| state.to_string().into()).collect();
                self.declarations.push(Declaration::new(at, name.clone(), states));
                self.tables.push(Table { at, child: name.clone(), parents, entries });
                so_far = Some(name);
            }
        }
    }
}

/// As `Family::causes` reads them, but by name, since so large a table's rows have no numbers. Nothing, unless there
/// is just one row for the leak and one for each cause.
fn from_single_causes(family: &Family, entries: &Entries, repairs: &mut Repairs) -> Option<NoisyMax> {
    let width = family.child.states.len();
    let mut rows = FxHashMap::default();
    for row in &entries.rows {
        let mut active =
            row.key.iter().enumerate().zip(&family.parents).filter(|((_, state), parent)| **state != parent.states[0]);
        let cause = active.next().map(|(cause, _)| cause);
        let is_plain = active.next().is_none() && row.key.len() == family.parents.len() && row.values.len() == width;
        let is_distribution = row.values.iter().all(|&value| value >= 0.0)
            && (row.values.iter().sum::<f64>() - 1.0).abs() <= super::ROW_TOLERANCE;
        if !is_plain || !is_distribution || rows.insert(cause, &row.values).is_some() {
            return None;
        }
    }
    let leak = rows.remove(&None).filter(|_| entries.flat.is_none() && entries.default.is_none())?;
    let mut causes = Vec::new();
    for (index, parent) in family.parents.iter().enumerate() {
        let mut by_state = vec![NoisyMax::without_leak(leak, leak, &mut repairs.lost_digits)];
        for state in &parent.states[1..] {
            by_state.push(NoisyMax::without_leak(rows.remove(&Some((index, state)))?, leak, &mut repairs.lost_digits));
        }
        causes.push(by_state);
    }
    rows.is_empty().then(|| NoisyMax { causes, leak: leak.clone(), severe_first: false })
}
