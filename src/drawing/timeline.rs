//! An unrolled dynamic network from left to right, with the same picture for each step.

use rustc_hash::FxHashMap;

use crate::network::{Network, Role, Template, VarId};
use crate::support::layout::{Point, in_layers};

/// Between the pictures of two steps.
const GAP: f64 = 50.0;

/// Returns the centre of each box. `sizes` and `links` are by variable, and must cover them all.
pub(super) fn centres(
    network: &Network,
    template: &Template,
    sizes: &[Point],
    links: &[(usize, usize)],
) -> Option<Vec<Point>> {
    let copies = |step: usize| -> Option<Vec<usize>> {
        template.nodes(Role::Plate).map(|node| Some(network.exactly_named(&template.name_at(node, step))?.0)).collect()
    };
    let last = copies(template.slices - 1)?;
    let places: FxHashMap<usize, usize> = last.iter().copied().zip(0..).collect();
    let within: Vec<(usize, usize)> =
        links.iter().filter_map(|(from, to)| Some((*places.get(from)?, *places.get(to)?))).collect();
    let step = in_layers(&last.iter().map(|&id| sizes[id]).collect::<Vec<_>>(), &within)?;
    let [low, high] = step.bounds();
    let stride = high[0] - low[0] + GAP;
    let mut centres = vec![[0.0; 2]; sizes.len()];
    for number in 0..template.slices {
        for (id, frame) in copies(number)?.into_iter().zip(&step.frames) {
            centres[id] = [frame.centre[0] + stride * number as f64, frame.centre[1]];
        }
    }
    // What stands outside time goes above the first steps, and a terminal node after the last.
    let (mut left, mut top) = (low[0], low[1]);
    for node in (0..template.roles.len()).map(VarId).filter(|node| template.roles[node.0] != Role::Plate) {
        let id = network.exactly_named(&template.name_at(node, 0))?.0;
        let [width, height] = sizes[id];
        if template.roles[node.0] == Role::Terminal {
            centres[id] = [low[0] + stride * template.slices as f64 + width / 2.0, top + height / 2.0];
            top += height + GAP;
        } else {
            centres[id] = [left + width / 2.0, low[1] - GAP - height / 2.0];
            left += width + GAP;
        }
    }
    Some(centres)
}
