//! Which buckets the pass down visits, and which messages of the pass up it needs. It follows from the scopes alone.

use crate::factor::plan::{Bucket, Input};
use crate::factor::{Factor, Plan, Scope, table_size};

/// A message has a mass and a utility for each joint state.
const BYTES_PER_STATE: f64 = 2.0 * size_of::<f64>() as f64;
/// What an entry of a joint table costs in a bucket with one way down, beside one in any other bucket.
const ONE_WAY_WORK: f64 = 0.5;

pub(crate) struct Route {
    /// Those whose valuations are wanted; and by bucket, the places of those that it gives.
    pub(super) scopes: Vec<Scope>,
    pub(super) wanted: Vec<Vec<usize>>,
    pub(super) is_visited: Vec<bool>,
    /// By bucket, the one child that the pass down goes on to, if it has nothing else to do there. The message down is
    /// then made from the other inputs, as by Shafer and Shenoy, and not by dividing the child's message out.
    pub(super) way_down: Vec<Option<usize>>,
    /// By bucket, whether the pass down needs its message.
    pub(super) is_kept: Vec<bool>,
    /// The bytes of the messages that wait for the pass down, and of those that are in use at any one time.
    pub waiting_bytes: f64,
    pub passing_bytes: f64,
    /// In entries of joint tables.
    pub work: f64,
}

/// The entries of a table over all of a bucket's inputs but one child's message.
fn size_without(child: usize, bucket: &Bucket, plan: &Plan, cards: &[usize], tables: &[Factor]) -> f64 {
    let mut scope = bucket.scope.clone();
    scope.retain(|var| {
        bucket.inputs.iter().any(|&input| match input {
            Input::Factor(table) => tables[table].scope.contains(var),
            Input::Message(other) => other != child && plan.buckets[other].separator().contains(var),
        })
    });
    table_size(&scope, cards)
}

impl Route {
    /// Each of `scopes` is that of a table, or of a bucket.
    pub fn new(cards: &[usize], tables: &[Factor], plan: &Plan, scopes: Vec<Scope>) -> Self {
        let count = plan.buckets.len();
        let mut wanted = plan.buckets_of(&scopes);
        wanted.resize(count, Vec::new());
        let message_size = |index: usize| table_size(plan.buckets[index].separator(), cards);
        let mut is_visited = vec![false; count];
        let mut way_down = vec![None; count];
        let mut is_kept = vec![false; count];
        for (index, bucket) in plan.buckets.iter().enumerate() {
            let visited: Vec<usize> = bucket.children().filter(|&child| is_visited[child]).collect();
            is_visited[index] = !wanted[index].is_empty() || !visited.is_empty();
            if let ([child], []) = (&visited[..], &wanted[index][..])
                && size_without(*child, bucket, plan, cards, tables) <= message_size(*child)
            {
                way_down[index] = Some(*child);
            }
            for child in bucket.children() {
                is_kept[child] = is_visited[index] && way_down[index] != Some(child);
            }
        }
        let mut waiting = 0.0;
        let mut work = 0.0;
        for (index, bucket) in plan.buckets.iter().enumerate() {
            if is_kept[index] || (is_visited[index] && way_down[index].is_none()) {
                waiting += message_size(index);
            }
            let share = if way_down[index].is_some() { ONE_WAY_WORK } else { 1.0 };
            work += share * table_size(&bucket.scope, cards);
        }
        let waiting_bytes = BYTES_PER_STATE * waiting;
        let passing_bytes = f64::min(2.0 * plan.bytes_passing(), 2.0 * plan.bytes_two_passes() - waiting_bytes);
        Self { scopes, wanted, is_visited, way_down, is_kept, waiting_bytes, passing_bytes, work }
    }
}
