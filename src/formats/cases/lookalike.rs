//! Which variable a column was probably meant for, when its name matches none.

use rustc_hash::FxHashMap;

use crate::network::Network;

/// Misspellings are looked for among this many pairs of names.
const MOST_COMPARISONS: usize = 1_000_000;
const SHORTEST_MISSPELT: usize = 5;

/// What is left of a name after R, pandas or a database has made an identifier of it.
fn skeleton(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// For each name, the variable that it resembles, if any.
pub(crate) fn lookalikes<'n>(names: &[&str], network: &'n Network) -> Vec<Option<&'n str>> {
    let skeletons: Vec<(String, &str)> =
        network.variables().iter().map(|variable| (skeleton(variable.name()), variable.name())).collect();
    let by_skeleton: FxHashMap<&str, &str> = skeletons.iter().map(|(skeleton, name)| (&**skeleton, *name)).collect();
    let can_compare_all = names.len().saturating_mul(skeletons.len()) <= MOST_COMPARISONS;
    let lookalike = |name: &&str| {
        let name_skeleton = skeleton(name);
        // R puts an X before a leading digit, and R and pandas put `.1` after a repeated name.
        let unprefixed = name.strip_prefix('X').map(skeleton);
        let unnumbered = name.strip_suffix(".1").map(skeleton);
        let forms = [Some(name_skeleton.clone()), unprefixed, unnumbered];
        if let Some(found) =
            forms.iter().flatten().filter(|form| !form.is_empty()).find_map(|form| by_skeleton.get(&**form))
        {
            return Some(*found);
        }
        if !can_compare_all || !(SHORTEST_MISSPELT..100).contains(&name_skeleton.len()) {
            return None;
        }
        let is_near = |other: &str| {
            other.len().abs_diff(name_skeleton.len()) <= 1 && strsim::osa_distance(&name_skeleton, other) <= 1
        };
        skeletons.iter().find(|(other, _)| is_near(other)).map(|(_, name)| *name)
    };
    names.iter().map(lookalike).collect()
}
