//! The network as a picture: a box of bars for each variable, and arcs between them.

mod boxes;
mod density;
mod focus;
mod learned;
mod svg;
mod template;
mod timeline;

pub(crate) use density::Axes;
pub(crate) use focus::Focus;

use crate::evidence::Evidence;
use crate::method::Options;
use crate::network::{Network, Variable};
use crate::question::{Marginals, Outlook, Target, marginals_where_possible, with_conflict};
use crate::support::Result;
use crate::support::layout::{Layout, Point, in_layers, is_a_picture};
use boxes::Card;

/// A picture of a network under some evidence.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Picture {
    /// A whole SVG file.
    pub svg: String,
    /// The numbers in it.
    pub marginals: Marginals,
}

/// The graph with each variable's posterior. With a `query`, a large network is cut down to what bears on it.
/// A dynamic network is shown as one step, unless it has evidence, a query, or [slices](crate::LoadOptions::slices).
///
/// # Errors
/// As for [`query`](crate::query), except that an unset decision only leaves the variables that depend on it without bars.
pub fn draw(query: Option<&str>, evidence: &Evidence, options: &Options) -> Result<Picture> {
    let network = evidence.network;
    let budget = options.start()?;
    let focus = match query {
        Some(query) => Focus::on_query(Target::parse(network, query)?.variable, evidence, &budget),
        None => Ok(Focus::on_all(network)),
    };
    let focus = with_conflict(focus, evidence, &budget)?;
    let marginals = marginals_where_possible(&focus.shown, evidence, options)?;
    let asks_for_steps = query.is_some() || !evidence.describe().is_empty();
    let svg = match network.template.as_deref().filter(|template| !template.is_sliced_by_user && !asks_for_steps) {
        Some(template) => template::picture(network, template),
        None => Drawing::new(network, focus).svg(evidence, &marginals, Outlook::new(evidence, &budget)),
    };
    Ok(Picture { svg, marginals })
}

impl Marginals {
    /// These marginals in the picture that [`draw`] makes. `evidence` is what they came from.
    pub fn to_picture(&self, evidence: &Evidence) -> String {
        let mut focus = Focus::on_all(evidence.network);
        if self.variables.len() < evidence.network.variables().len() {
            focus.shown.retain(|id| self.variables.contains(&id.0));
        }
        Drawing::new(evidence.network, focus).svg(evidence, self, None)
    }
}

/// All of a picture that no finding changes.
pub(crate) struct Drawing {
    pub focus: Focus,
    /// The cards of the variables shown, and then of any utilities.
    cards: Vec<Card>,
    /// Pairs of places among the cards.
    links: Vec<(usize, usize)>,
    layout: Layout,
}

impl Drawing {
    pub fn new(network: &Network, focus: Focus) -> Self {
        Self::with_cards(network, focus, Card::new, false)
    }

    /// The boxes of a draft stay where the user has put them.
    pub fn for_page(network: &Network, is_draft: bool) -> Self {
        Self::with_cards(network, Focus::on_all(network), Card::for_page, is_draft)
    }

    /// Whether the page's picture leaves out some of its states.
    pub fn is_abridged(&self, variable: &Variable) -> bool {
        variable.states().len() > boxes::MOST_ROWS_ON_A_PAGE
    }

    /// Returns the name and the centre of each box.
    pub fn places<'n>(&self, network: &'n Network) -> Vec<(&'n str, Point)> {
        let utilities = network.diagram.utilities.iter().map(|utility| utility.name.as_str());
        let names = self.focus.shown.iter().map(|&id| network[id].name()).chain(utilities);
        names.zip(self.layout.frames.iter().map(|frame| frame.centre)).collect()
    }

    fn with_cards(network: &Network, focus: Focus, card: fn(&Variable) -> Card, keeps_places: bool) -> Self {
        let mut cards: Vec<Card> = focus.shown.iter().map(|&id| card(&network[id])).collect();
        let place = |id| focus.shown.binary_search(&id).ok();
        let mut links: Vec<_> =
            focus::links(network).into_iter().filter_map(|(from, to)| place(from).zip(place(to))).collect();
        let mut saved: Vec<_> = focus.shown.iter().map(|&id| network[id].details().position).collect();
        let is_whole = focus.shown.len() == network.variables().len();
        for utility in network.diagram.utilities.iter().filter(|_| is_whole) {
            links.extend(utility.parents.iter().map(|parent| (parent.0, cards.len())));
            cards.push(Card::heading_alone(utility.title.as_ref().unwrap_or(&utility.name)));
            saved.push(utility.position);
        }
        let sizes: Vec<_> = cards.iter().map(|card| [card.width, card.height]).collect();
        // A part of a saved picture would be mostly holes.
        let saved: Option<Vec<_>> = saved.into_iter().map(|position| position.filter(|_| is_whole)).collect();
        let template = network.template.as_deref().filter(|_| is_whole && saved.is_none());
        let timeline = template.and_then(|template| timeline::centres(network, template, &sizes, &links));
        let layout = match saved.filter(|saved| keeps_places || is_a_picture(saved)) {
            None if let Some(centres) = timeline => Layout::at_places(&sizes, &centres, &links),
            Some(saved) if keeps_places && network.template.is_none() => Layout::at_places(&sizes, &saved, &links),
            Some(saved) => Layout::from_saved(&sizes, &saved, &links),
            // Should that fail, the boxes all start in one place.
            None => in_layers(&sizes, &links)
                .unwrap_or_else(|| Layout::from_saved(&sizes, &vec![[0.0; 2]; sizes.len()], &links)),
        };
        Self { layout, focus, cards, links }
    }
}
