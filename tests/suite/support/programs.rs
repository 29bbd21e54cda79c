//! Random ground programs, and their answer sets by the definition: guess a set, check the reduct.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;

/// An atom, and whether it stands without `not`.
type Literal = (usize, bool);

#[derive(Debug, Clone)]
pub struct Rule {
    choice: bool,
    /// Empty for a constraint, several for a disjunction.
    head: Vec<usize>,
    body: Vec<Literal>,
}

#[derive(Debug, Clone)]
pub struct Weak {
    pub body: Vec<Literal>,
    pub weight: i64,
    pub priority: i32,
    tuple: u8,
}

#[derive(Debug, Clone)]
pub struct RandomProgram {
    pub atoms: usize,
    rules: Vec<Rule>,
    pub weak: Vec<Weak>,
}

pub fn programs() -> impl Strategy<Value = RandomProgram> {
    (2..=6_usize, 1..=3).prop_flat_map(|(atoms, priorities)| {
        let literal = (0..atoms, any::<bool>());
        let rule = (prop::bool::weighted(0.3), vec(0..atoms, 0..=2), vec(literal.clone(), 1..=3))
            .prop_map(|(choice, head, body)| Rule { choice: choice && !head.is_empty(), head, body });
        let weight =
            prop_oneof![8 => -3..=3_i64, 2 => -500..=500_i64, 1 => Just(2_000_000_000), 1 => Just(-2_000_000_000)];
        let weak = (vec(literal, 1..=2), weight, 1..=priorities, 0..4_u8)
            .prop_map(|(body, weight, priority, tuple)| Weak { body, weight, priority, tuple });
        (atoms / 2..=atoms, vec(rule, 0..6), vec(weak, 0..9)).prop_map(move |(free, mut rules, weak)| {
            rules.push(Rule { choice: true, head: (0..free).collect(), body: Vec::new() });
            RandomProgram { atoms, rules, weak }
        })
    })
}

/// Wide disjunctions whose atoms derive their own bodies, which makes head cycles.
pub fn disjunctive_programs() -> impl Strategy<Value = RandomProgram> {
    const ATOMS: usize = 8;
    let others = Just((1..ATOMS).collect::<Vec<_>>()).prop_shuffle();
    let literal = (0..ATOMS, prop::bool::weighted(0.8));
    let rule =
        (vec(0..ATOMS, 1..=5), vec(literal.clone(), 0..=2)).prop_map(|(head, body)| Rule { choice: false, head, body });
    let weak = (vec(literal, 1..=2), -3..=3_i64, 0..4_u8).prop_map(|(body, weight, tuple)| Weak {
        body,
        weight,
        priority: 1,
        tuple,
    });
    (others, 2..=6_usize, 0..=3_usize, vec(rule, 0..3), vec(weak, 0..4)).prop_map(
        |(others, width, loops, mut rules, weak)| {
            let plain = |head: &[usize], body: &[usize]| Rule {
                choice: false,
                head: head.to_vec(),
                body: body.iter().map(|&atom| (atom, true)).collect(),
            };
            rules.push(plain(&[0, others[6]], &[]));
            rules.push(plain(&others[..width], &[0]));
            rules.extend(others[..width].iter().rev().take(loops).map(|&atom| plain(&[0], &[atom])));
            RandomProgram { atoms: ATOMS, rules, weak }
        },
    )
}

fn has(set: u32, atom: usize) -> bool {
    set >> atom & 1 == 1
}

fn body_text(body: &[Literal]) -> String {
    let literals = body.iter().map(|&(atom, positive)| format!("{}x{atom}", if positive { "" } else { "not " }));
    literals.collect::<Vec<_>>().join(", ")
}

impl RandomProgram {
    pub fn text(&self) -> String {
        let mut text = String::new();
        for rule in &self.rules {
            let head = rule.head.iter().map(|atom| format!("x{atom}")).collect::<Vec<_>>().join("; ");
            let head = if rule.choice { format!("{{ {head} }}") } else { head };
            text += &format!("{head} :- {}.\n", body_text(&rule.body));
        }
        for weak in &self.weak {
            text += &format!(":~ {}. [{}@{}, {}]\n", body_text(&weak.body), weak.weight, weak.priority, weak.tuple);
        }
        // Keeps all three levels, whatever the grounder can rule out.
        text + "#minimize { 0@1; 0@2; 0@3 }.\n"
    }

    /// Whether `set` is a model of the reduct with respect to `guess`.
    fn satisfies(&self, set: u32, guess: u32) -> bool {
        self.rules.iter().all(|rule| {
            let fires =
                rule.body.iter().all(|&(atom, positive)| if positive { has(set, atom) } else { !has(guess, atom) });
            !fires
                || match rule.choice {
                    true => rule.head.iter().all(|&atom| has(set, atom) || !has(guess, atom)),
                    false => rule.head.iter().any(|&atom| has(set, atom)),
                }
        })
    }

    fn cost(&self, set: u32) -> Vec<i64> {
        let violated =
            self.weak.iter().filter(|weak| weak.body.iter().all(|&(atom, positive)| has(set, atom) == positive));
        let tuples: BTreeSet<_> = violated.map(|weak| (weak.priority, weak.weight, weak.tuple)).collect();
        [3, 2, 1].map(|level| tuples.iter().filter(|tuple| tuple.0 == level).map(|tuple| tuple.1).sum()).to_vec()
    }

    /// Costs and bit sets, cheapest first.
    pub fn answer_sets(&self) -> Vec<(Vec<i64>, u32)> {
        let is_minimal = |guess: u32| (0..guess).all(|set| set & guess != set || !self.satisfies(set, guess));
        let stable = (0..1 << self.atoms).filter(|&guess| self.satisfies(guess, guess) && is_minimal(guess));
        let mut sets: Vec<_> = stable.map(|set| (self.cost(set), set)).collect();
        sets.sort();
        sets
    }
}
