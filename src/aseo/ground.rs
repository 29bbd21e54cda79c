//! A ground program as plain data, so that one grounding can feed any number of solvers.

use std::collections::BTreeMap;

use smallvec::SmallVec;

/// An atom (positive) or its default negation (negative), numbered as in clingo's aspif format.
pub(crate) type Literal = i32;
pub(crate) type Literals = SmallVec<[Literal; 4]>;

#[derive(Debug, Clone)]
pub(crate) enum Statement {
    Rule { choice: bool, head: Literals, body: Literals },
    Sum { choice: bool, head: Literals, at_least: i32, body: Vec<(Literal, i32)> },
    External { atom: Literal, value: i32 },
    Heuristic { atom: Literal, kind: i32, bias: i32, priority: u32, condition: Literals },
    Edge { from: i32, to: i32, condition: Literals },
}

impl Statement {
    pub fn constraint(body: impl IntoIterator<Item = Literal>) -> Self {
        Self::Rule { choice: false, head: Literals::new(), body: body.into_iter().collect() }
    }

    /// The atoms that this statement can derive.
    pub fn head(&self) -> &[Literal] {
        match self {
            Self::Rule { head, .. } | Self::Sum { head, .. } => head,
            _ => &[],
        }
    }

    /// The atoms whose truth this statement reads.
    pub fn body_atoms(&self) -> Literals {
        match self {
            Self::Rule { body, .. } | Self::Edge { condition: body, .. } | Self::Heuristic { condition: body, .. } => {
                body.iter().map(|literal| literal.saturating_abs()).collect()
            }
            Self::Sum { body, .. } => body.iter().map(|(literal, _)| literal.saturating_abs()).collect(),
            Self::External { .. } => Literals::new(),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Ground {
    pub statements: Vec<Statement>,
    /// Weighted literals by priority.
    pub minimize: BTreeMap<i32, Vec<(Literal, i32)>>,
    /// Each shown symbol, with the conditions any of which shows it.
    pub shown: Vec<(String, Vec<Literals>)>,
    /// The atoms of `#project` statements, if there is such a statement.
    pub projected: Option<Vec<Literal>>,
    last_atom: Literal,
}

impl Ground {
    /// Keeps `new_atom` clear of literals numbered elsewhere.
    pub fn reserve(&mut self, literals: impl IntoIterator<Item = Literal>) {
        self.last_atom = literals.into_iter().fold(self.last_atom, |last, literal| last.max(literal.saturating_abs()));
    }

    pub fn push(&mut self, statement: Statement) {
        self.reserve(statement.head().iter().copied().chain(statement.body_atoms()));
        if let Statement::External { atom, .. } | Statement::Heuristic { atom, .. } = statement {
            self.reserve([atom]);
        }
        self.statements.push(statement);
    }

    /// The highest number of an atom.
    pub fn atoms(&self) -> Literal {
        self.last_atom
    }

    /// clasp 3.3.9 mistranslates a choice rule with a sum for its body in a head cycle. Only aspif input has such rules.
    pub fn separate_sums_from_choices(&mut self) {
        let mut choices = Vec::new();
        for statement in &mut self.statements {
            if let Statement::Sum { choice: choice @ true, head, .. } = statement {
                self.last_atom += 1;
                let body = Literals::from_slice(&[self.last_atom]);
                choices.push(Statement::Rule { choice: true, head: head.clone(), body: body.clone() });
                *head = body;
                *choice = false;
            }
        }
        self.statements.append(&mut choices);
    }

    pub fn new_atom(&mut self) -> Literal {
        self.last_atom += 1;
        self.last_atom
    }

    pub fn rule(&mut self, head: Literal, body: &[Literal]) {
        self.statements.push(Statement::Rule { choice: false, head: [head].as_slice().into(), body: body.into() });
    }

    pub fn choose(&mut self, atoms: &[Literal]) {
        self.statements.push(Statement::Rule { choice: true, head: atoms.into(), body: Literals::new() });
    }

    pub fn forbid(&mut self, body: &[Literal]) {
        self.statements.push(Statement::constraint(body.iter().copied()));
    }

    /// Makes exactly one of `atoms` true in every answer set.
    pub fn exactly_one(&mut self, atoms: &[Literal]) {
        match *atoms {
            [only] => self.rule(only, &[]),
            [first, second] => {
                self.choose(&[first]);
                self.rule(second, &[-first]);
            }
            _ => {
                self.choose(atoms);
                self.statements.push(Statement::constraint(atoms.iter().map(|atom| -atom)));
                let body = atoms.iter().map(|&atom| (atom, 1)).collect();
                self.statements.push(Statement::Sum { choice: false, head: Literals::new(), at_least: 2, body });
            }
        }
    }

    /// An atom that holds when any of the conjunctions does.
    pub fn any_of(&mut self, conjunctions: &[Literals]) -> Literal {
        if let [only] = conjunctions
            && let [atom] = **only
            && atom > 0
        {
            return atom;
        }
        let atom = self.new_atom();
        for conjunction in conjunctions {
            self.rule(atom, conjunction);
        }
        atom
    }

    /// An atom that every solve assumes true, so that the solver never takes it for a fact.
    pub fn assumption(&mut self) -> Literal {
        const ASSUMED_TRUE: i32 = 1;
        let atom = self.new_atom();
        self.statements.push(Statement::External { atom, value: ASSUMED_TRUE });
        atom
    }

    /// Gives large weights literals of their own until the others of each level add up within 32 bits, since clasp
    /// adds up the weights of literals that it finds equivalent.
    pub fn keep_weights_apart(&mut self) {
        let mut minimize = std::mem::take(&mut self.minimize);
        let mut assumption = None;
        for terms in minimize.values_mut() {
            let mut lightest_first: Vec<&mut (Literal, i32)> = terms.iter_mut().collect();
            lightest_first.sort_by_key(|term| term.1.unsigned_abs());
            let mut total = 0;
            for (literal, weight) in lightest_first {
                total += i64::from(*weight).abs();
                if total > i64::from(i32::MAX) {
                    let assumption = *assumption.get_or_insert_with(|| self.assumption());
                    *literal = self.distinct_copy(*literal, assumption);
                }
            }
        }
        self.minimize = minimize;
    }

    /// An atom equal to `literal` under `assumption`, which the solver can neither merge with another nor fix as true.
    pub fn distinct_copy(&mut self, literal: Literal, assumption: Literal) -> Literal {
        let copy = self.new_atom();
        self.choose(&[copy]);
        self.forbid(&[copy, -literal]);
        self.forbid(&[copy, -assumption]);
        self.forbid(&[-copy, literal, assumption]);
        copy
    }
}
