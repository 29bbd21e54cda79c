//! Which parents a variable must have, and which it may.

use super::{BYTES_PER_ENTRY, MOST_ENTRIES, MOST_PARENTS, Set};
use crate::learning::{Dataset, Learning};
use crate::network::{Declaration, Network, best_match};
use crate::support::{Budget, Error, InputError, Result};

pub(crate) struct Constraints {
    pub(super) max_parents: usize,
    /// By child.
    pub(super) required: Vec<Set>,
    /// By child, and then by parent.
    is_forbidden: Vec<Vec<bool>>,
    /// Likewise, the arcs from numbers to classes that are forbidden only because their reverse is tried.
    is_set_aside: Vec<Vec<bool>>,
    /// One that puts required parents before their children.
    pub(super) order: Vec<u16>,
    /// The variables from this place on are copies from earlier steps.
    pub(super) first_copy: usize,
}

/// How firmly a rule speaks of an arc: the more of its ends it names, the firmer. 0 is no rule.
type Firmness = u8;
const BOTH_NAMED: Firmness = 3;

fn is_wildcard(name: &str, dataset: &Dataset) -> bool {
    name == "*" && dataset.network.exactly_named(name).is_none()
}

/// The variables that a name stands for. A column that was left out stands for none, unless it `is_needed`.
fn named(name: &str, is_needed: bool, dataset: &Dataset) -> Result<Vec<usize>, InputError> {
    if is_wildcard(name, dataset) {
        return Ok((0..dataset.cells.len()).collect());
    }
    let column = best_match(name, dataset.columns.iter().map(|column| column.name.as_str())).unique();
    match column.map(|place| (&dataset.columns[place].name, &dataset.columns[place].reason)) {
        Some((column, Some(reason))) if is_needed => {
            Err(InputError::new(format!("an arc is required of `{column}`, but {reason}")))
        }
        Some((_, Some(_))) => Ok(Vec::new()),
        _ => Ok(vec![dataset.network.variable(name)?.0]),
    }
}

/// By child and then by parent, the firmest of these rules about each arc.
fn firmness(rules: &[[String; 2]], are_required: bool, dataset: &Dataset) -> Result<Vec<Vec<Firmness>>, InputError> {
    let count = dataset.cells.len();
    let mut by_arc = vec![vec![0; count]; count];
    for [from, to] in rules {
        let firmness = BOTH_NAMED - u8::from(is_wildcard(from, dataset)) - u8::from(is_wildcard(to, dataset));
        let parents = named(from, are_required, dataset)?;
        for child in named(to, are_required, dataset)? {
            for &parent in parents.iter().filter(|&&parent| parent != child || firmness == BOTH_NAMED) {
                by_arc[child][parent] = firmness.max(by_arc[child][parent]);
            }
        }
    }
    Ok(by_arc)
}

fn forbid_backward_arcs(tiers: &[Vec<String>], dataset: &Dataset, forbidden: &mut [Vec<Firmness>]) -> Result<()> {
    let mut earlier: Vec<usize> = Vec::new();
    for tier in tiers {
        let mut members = Vec::new();
        for name in tier {
            members.extend(named(name, false, dataset)?);
            if members.iter().any(|member| earlier.contains(member)) {
                return Err(Error::Options(format!("`{name}` is in two tiers")));
            }
        }
        for &child in &earlier {
            for &parent in &members {
                forbidden[child][parent] = BOTH_NAMED;
            }
        }
        earlier.extend(members);
    }
    Ok(())
}

/// Regressions are cheap to add parents to, so a mixed network gets as many as leave the search about this many cells.
fn default_max_parents(dataset: &Dataset, has_order: bool) -> usize {
    const USUAL: usize = 3;
    const MOST_CELLS: f64 = 4e8;
    const COST_OF_REGRESSIONS: f64 = 200.0;
    if !dataset.network.has_continuous() {
        return USUAL;
    }
    let mut cards: Vec<f64> =
        dataset.network.variables().iter().map(|variable| variable.states().len().max(1) as f64).collect();
    cards.sort_by(|a, b| b.total_cmp(a));
    let is_dear =
        (0..cards.len()).any(|variable| dataset.regressed_family(variable, std::iter::empty()).is_some()) || has_order;
    let most_cells = if is_dear { MOST_CELLS / COST_OF_REGRESSIONS } else { MOST_CELLS };
    let (mut sets, mut cells) = (1.0, 0.0);
    for size in 1..=cards.len().min(MOST_PARENTS + 1) {
        sets *= (cards.len() + 1 - size) as f64 / size as f64;
        cells += sets * (size * dataset.weights.len().max(100)) as f64;
        if cells > most_cells || cards[..size].iter().product::<f64>() > MOST_ENTRIES {
            return USUAL.max(size.saturating_sub(2));
        }
    }
    MOST_PARENTS
}

impl Constraints {
    pub fn new(dataset: &Dataset, learning: &Learning, budget: &Budget) -> Result<Self> {
        let count = dataset.cells.len();
        let max_parents = if learning.arcs.is_some() {
            MOST_PARENTS
        } else {
            learning.max_parents.unwrap_or_else(|| {
                default_max_parents(
                    dataset,
                    dataset.has_regressions && !(learning.tier.is_empty() && learning.forbid.is_empty()),
                )
            })
        };
        if max_parents.min(count - 1) > MOST_PARENTS {
            return Err(Error::Options(format!("a variable may have at most {MOST_PARENTS} parents")));
        }
        let name = |var: usize| dataset.network.variables()[var].name();
        let mut wanted = firmness(learning.arcs.as_deref().unwrap_or(learning.require.as_chunks().0), true, dataset)?;
        let mut forbidden = firmness(learning.forbid.as_chunks().0, false, dataset)?;
        forbid_backward_arcs(&learning.tier, dataset, &mut forbidden)?;
        let first_copy = count - dataset.copies;
        // In a dynamic network, a hidden variable depends on its own last state.
        for &hidden in dataset.latent.iter().filter(|_| dataset.copies > 0) {
            if forbidden[hidden][first_copy + hidden] < BOTH_NAMED {
                wanted[hidden][first_copy + hidden] = BOTH_NAMED;
            }
        }
        let mut required = vec![Vec::new(); count];
        let mut is_forbidden = vec![vec![false; count]; count];
        let mut is_set_aside = is_forbidden.clone();
        for to in 0..count {
            for from in 0..count {
                let [parent, child] = [from, to].map(|var| &dataset.network.variables()[var]);
                // The other direction keeps inference exact, and fits about as well wherever it is allowed.
                let may_turn =
                    from < first_copy && forbidden[from][to] == 0 && learning.arcs.is_none() && wanted[to][from] == 0;
                let is_into_class = parent.is_continuous() && !child.is_continuous();
                let is_unsupported = is_into_class && (may_turn || !dataset.has_regressions);
                if is_unsupported && wanted[to][from] == BOTH_NAMED {
                    let arc = format!("{} -> {}", name(from), name(to));
                    return Err(Error::Options(format!(
                        "the arc {arc} from a number to a class needs an equation, which this network cannot have"
                    )));
                }
                is_set_aside[to][from] = is_unsupported
                    && to < first_copy
                    && forbidden[to][from] == 0
                    && may_turn
                    && dataset.latent.is_empty();
                if to >= first_copy && wanted[to][from] == BOTH_NAMED {
                    return Err(Error::Options(format!("no arc can go back in time, to `{}`", name(to))));
                } else if (is_unsupported || to >= first_copy || dataset.latent.contains(&to))
                    && wanted[to][from] < BOTH_NAMED
                {
                    is_forbidden[to][from] = true;
                } else if wanted[to][from] > forbidden[to][from] {
                    required[to].push(from);
                } else if wanted[to][from] > 0 && wanted[to][from] == forbidden[to][from] {
                    let arc = format!("{} -> {}", name(from), name(to));
                    return Err(Error::Options(format!("the arc {arc} is both required and forbidden")));
                } else {
                    is_forbidden[to][from] = forbidden[to][from] > 0 || learning.arcs.is_some();
                }
            }
        }
        let mut entries = 0.0;
        for (child, parents) in required.iter().enumerate() {
            if parents.len() > max_parents {
                let (name, count) = (name(child), parents.len());
                return Err(Error::Options(format!(
                    "`{name}` has {count} required parents, and may have only {max_parents}"
                )));
            }
            let states = |&var: &usize| dataset.network.variables()[var].states().len().max(1) as f64;
            let size: f64 = parents.iter().chain([&child]).map(states).product();
            entries += if parents.is_empty() { 0.0 } else { size };
            if size > MOST_ENTRIES {
                return Err(Error::Options(format!(
                    "the required parents make the table of `{}` too large",
                    name(child)
                )));
            }
        }
        budget.admit(BYTES_PER_ENTRY * entries)?;
        // As numbers, the variables may have any parents, so this finds just a cycle.
        let as_numbers =
            (0..count).map(|variable| Declaration::continuous(0, name(variable).to_owned().into())).collect();
        let least = Network::of_declarations(as_numbers, &required)
            .map_err(|error| Error::Options(format!("of those required, {error}")))?;
        let mut order = least.parents_first();
        let is_number = |variable: usize| dataset.network.variables()[variable].is_continuous();
        if (0..count).all(|child| is_number(child) || !required[child].iter().any(|&parent| is_number(parent))) {
            order.sort_by_key(|id| is_number(id.0));
        }
        Ok(Self {
            max_parents,
            required: required.iter().map(|parents| parents.iter().map(|&parent| parent as u16).collect()).collect(),
            is_forbidden,
            is_set_aside,
            first_copy,
            order: order.into_iter().map(|id| id.0 as u16).collect(),
        })
    }

    /// Returns the most parents that a variable may have, unless that rules out no graph.
    pub fn binding_cap(&self) -> Option<usize> {
        let possible = |to: u16| self.variables().filter(|&from| self.allows(from, to)).count();
        self.variables().any(|to| possible(to) > self.max_parents).then_some(self.max_parents)
    }

    /// Whether the required arcs are the only graph.
    pub fn leave_no_choice(&self) -> bool {
        !(0..self.len()).any(|to| (0..self.len()).any(|from| self.has_room(from, to)))
    }

    /// Whether the arc may be added to the required ones.
    pub fn has_room(&self, from: usize, to: usize) -> bool {
        let (from, to) = (from as u16, to as u16);
        self.required[usize::from(to)].len() < self.max_parents && self.allows(from, to) && !self.requires(from, to)
    }

    /// The required arcs, and those from these hidden variables to all that have room for them. The `numbers` also get
    /// arcs among each other, since regimes may differ in nothing but their correlations.
    pub fn around_hidden(&self, hidden: &[usize], numbers: &[usize]) -> Vec<Vec<usize>> {
        const MAX_LINKS: usize = 3;
        let mut graph: Vec<Vec<usize>> =
            self.required.iter().map(|set| set.iter().map(|&parent| parent.into()).collect()).collect();
        let mut earlier = Vec::new();
        for to in self.order.iter().map(|&to| usize::from(to)) {
            let links =
                earlier.iter().rev().take(if numbers.contains(&to) && !hidden.is_empty() { MAX_LINKS } else { 0 });
            for &from in hidden.iter().chain(links) {
                if graph[to].len() < self.max_parents && self.has_room(from, to) {
                    graph[to].push(from);
                }
            }
            graph[to].sort_unstable();
            earlier.extend(numbers.contains(&to).then_some(to));
        }
        graph
    }

    pub(super) fn len(&self) -> usize {
        self.required.len()
    }

    pub(super) fn variables(&self) -> std::ops::Range<u16> {
        0..self.len() as u16
    }

    pub(super) fn requires(&self, from: u16, to: u16) -> bool {
        self.required[usize::from(to)].contains(&from)
    }

    pub(super) fn is_set_aside(&self, from: usize, to: usize) -> bool {
        self.is_set_aside[to][from] && !self.requires(to as u16, from as u16)
    }

    pub(super) fn allows(&self, from: u16, to: u16) -> bool {
        from != to && !self.is_forbidden[usize::from(to)][usize::from(from)] && !self.requires(to, from)
    }
}
