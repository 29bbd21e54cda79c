//! From a step's hypotheses to the components of its message. Those that agree on the interface become one, and where
//! too many are left, some heavy and distinct ones are kept, and the others are collapsed into the nearest of those.

use std::cmp::Ordering;

use super::layout::Layout;
use super::mixture::{Enumeration, Workspace};
use super::{Context, Task, normals};
use crate::factor::{log_sum, place_of_largest};
use crate::network::StateId;
use crate::sequence::message::{Approximation, Components, Form, Message};

/// Each hypothesis's share of the interface, in the layout of `Components`.
struct Interfaces {
    components: Components,
    states: usize,
    numbers: usize,
}

impl Interfaces {
    fn new(plan: &Enumeration, layout: &Layout, work: &Workspace) -> Self {
        let (size, slots) = (layout.after.continuous.len(), plan.slot_count());
        let mut components = Components::default();
        for place in 0..work.hypotheses.len() {
            let world = work.hypotheses.world(place);
            components.states.extend(layout.after.discrete.iter().map(|id| world[id.0]));
            let rows = layout.after.continuous.iter().map(|&id| place * slots + plan.slot(id));
            components.normals.extend(rows.clone().map(|row| work.means[row]));
            components.normals.extend(rows.flat_map(|row| &work.loadings[row * slots..][..size]));
        }
        Self { components, states: layout.after.discrete.len(), numbers: size * (size + 1) }
    }

    fn states(&self, place: usize) -> &[StateId] {
        &self.components.states[place * self.states..][..self.states]
    }

    fn normal(&self, place: usize) -> &[f64] {
        &self.components.normals[place * self.numbers..][..self.numbers]
    }

    /// Moves `count` components to the front, each time the one that the earlier ones stand for worst. The heaviest
    /// alone would mostly be near copies of each other.
    fn put_first(&self, group: &mut [(&[usize], f64)], count: usize, size: usize) {
        let heaviest = group[0].1;
        let mut losses = vec![f64::INFINITY; group.len()];
        for next in 1..count {
            let latest = self.normal(group[next - 1].0[0]);
            for (loss, (equal, mass)) in losses.iter_mut().zip(&*group).skip(next) {
                *loss =
                    loss.min(((mass - heaviest) / 2.0).exp() * normals::distance(latest, self.normal(equal[0]), size));
            }
            let worst = next + place_of_largest(&losses[next..]);
            group.swap(next, worst);
            losses.swap(next, worst);
        }
    }

    fn compare(&self, one: usize, other: usize) -> Ordering {
        let by_normal = || self.normal(one).partial_cmp(self.normal(other)).unwrap_or(Ordering::Equal);
        self.states(one).cmp(self.states(other)).then_with(by_normal)
    }
}

impl Enumeration {
    /// Sets the components of `outgoing` and the hypotheses' targets, and returns the number of components.
    pub fn group(
        &self,
        context: &Context,
        layout: &Layout,
        was_collapsed: bool,
        outgoing: &mut Message,
        work: &mut Workspace,
    ) -> usize {
        let size = layout.after.continuous.len();
        let mut interfaces = Interfaces::new(self, layout, work);
        interfaces.components.are_collapsed = was_collapsed && size > 0;
        let logs = &work.hypotheses.logs;
        work.targets.clear();
        work.targets.resize(logs.len(), 0);
        outgoing.form = Form::Mixture;
        if logs.len() == 1 {
            outgoing.components = Some(Box::new(interfaces.components));
            return 1;
        }
        let mut order: Vec<usize> = (0..logs.len()).filter(|&place| logs[place].is_finite()).collect();
        order.sort_by(|&one, &other| interfaces.compare(one, other));
        let mut distinct: Vec<(&[usize], f64)> = Vec::new();
        for equal in order.chunk_by(|&one, &other| interfaces.compare(one, other).is_eq()) {
            distinct.push((equal, log_sum(equal.iter().map(|&place| logs[place]))));
        }
        let have_same_states = |one: &(&[usize], f64), other: &(&[usize], f64)| {
            interfaces.states(one.0[0]) == interfaces.states(other.0[0])
        };
        let most = context.most_components(outgoing.approximation != Approximation::None);
        let mut quota = usize::MAX;
        if distinct.len() > most && context.task != Task::Paths {
            quota = (most / distinct.chunk_by(have_same_states).count()).max(1);
        }

        let mut components = Components { are_collapsed: interfaces.components.are_collapsed, ..Components::default() };
        let mut masses: Vec<f64> = Vec::new();
        for group in distinct.chunk_by_mut(have_same_states) {
            group.sort_by(|a, b| b.1.total_cmp(&a.1));
            if group.len() > quota {
                interfaces.put_first(group, quota, size);
            }
            let first = masses.len();
            for &mut (equal, mass) in group {
                let normal = interfaces.normal(equal[0]);
                let mut target = masses.len();
                if target - first < quota {
                    masses.push(mass);
                    components.states.extend_from_slice(interfaces.states(equal[0]));
                    components.normals.extend_from_slice(normal);
                } else {
                    let places = |target: usize| target * normal.len()..(target + 1) * normal.len();
                    let distances = (first..target)
                        .map(|kept| (kept, normals::distance(&components.normals[places(kept)], normal, size)));
                    target = distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(first, |nearest| nearest.0);
                    masses[target] = log_sum([masses[target], mass]);
                    normals::collapse(
                        &mut components.normals[places(target)],
                        normal,
                        size,
                        (mass - masses[target]).exp(),
                    );
                    components.are_collapsed = true;
                }
                for &place in equal {
                    work.targets[place] = target;
                }
            }
        }
        outgoing.components = Some(Box::new(components));
        masses.len()
    }
}
