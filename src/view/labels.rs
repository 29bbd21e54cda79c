//! What the page calls a variable or a state: its title, if the file gives it one.

use crate::network::{Network, StateId, VarId};

pub(super) fn label(network: &Network, id: VarId) -> &str {
    network[id].title().unwrap_or(network[id].name())
}

pub(super) fn state_label(network: &Network, id: VarId, state: StateId) -> &str {
    let title = network[id].details().state_titles.get(state.index()).filter(|title| !title.is_empty());
    title.map_or(network[id].state_name(state), String::as_str)
}
