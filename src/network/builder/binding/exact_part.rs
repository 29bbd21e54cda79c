//! The part of a network with equations that exact inference can take, once lognormal variables are read as their
//! logarithms.

use std::sync::OnceLock;

use super::linear;
use crate::network::equation::{Equation, Exact, Expr, Family, Function};
use crate::network::{Cpt, Distribution, LinearGaussian, Network, VarId, Variable};

/// The steps that may be spent on finding the Gaussians.
const WORK: f64 = 2e7;

#[derive(Debug, Clone)]
pub(crate) struct ExactPart {
    /// It has the same variables. Those that are not covered have no parents, and a distribution that means nothing.
    pub network: Network,
    /// By variable, whether it stands for its logarithm.
    pub is_log: Vec<bool>,
    /// By variable, whether it and all its ancestors are exact here.
    pub is_covered: Vec<bool>,
}

/// Returns the logarithm of an expression that always ends in a lognormal draw.
fn logarithm(expr: &Expr) -> Option<Expr> {
    match expr {
        Expr::Draw(Family::Lognormal, parameters) => Some(Expr::Draw(Family::Normal, parameters.clone())),
        Expr::Apply(function, arguments) if function.is_choice() => {
            let options = arguments[1..].iter().map(logarithm);
            Some(Expr::Apply(
                *function,
                [Some(arguments[0].clone())].into_iter().chain(options).collect::<Option<_>>()?,
            ))
        }
        _ => None,
    }
}

/// Rewrites an expression for parents some of which stand for their logarithms.
fn of_logarithms(expr: &Expr, is_log: &dyn Fn(usize) -> bool) -> Expr {
    let all = |arguments: &[Expr]| arguments.iter().map(|argument| of_logarithms(argument, is_log)).collect();
    match expr {
        Expr::Parent(place) if is_log(*place) => Expr::Apply(Function::Exp, vec![expr.clone()]),
        Expr::Apply(Function::Log, arguments) if matches!(arguments[0], Expr::Parent(place) if is_log(place)) => {
            arguments[0].clone()
        }
        Expr::Apply(function, arguments) => Expr::Apply(*function, all(arguments)),
        Expr::Draw(family, parameters) => Expr::Draw(*family, all(parameters)),
        _ => expr.clone(),
    }
}

impl ExactPart {
    /// `is_log` says which variables without an equation stand for their logarithms.
    fn new(original: &Network, mut is_log: Vec<bool>) -> Self {
        let mut network = Network { exact_part: OnceLock::new(), ..original.clone() };
        let mut is_covered = vec![true; original.size()];
        let mut work = WORK;
        for id in original.parents_first().into_iter().filter(|&id| original[id].is_simulated) {
            let variable = &original[id];
            let has_log_parent = variable.parents().iter().any(|parent| is_log[parent.0]);
            is_covered[id.0] =
                variable.inputs().iter().all(|parent| is_covered[parent.0]) && variable.details().within.is_none();
            if is_covered[id.0] && variable.inexact_equation().is_none() && !has_log_parent {
                continue;
            }
            let lowered =
                variable.equation().filter(|_| is_covered[id.0] && variable.is_continuous()).and_then(|equation| {
                    let own = logarithm(&equation.expr);
                    let expr = of_logarithms(own.as_ref().unwrap_or(&equation.expr), &|place| {
                        is_log[equation.parents[place].0]
                    });
                    let parents: Vec<&Variable> = equation.parents.iter().map(|&parent| &original[parent]).collect();
                    let exact =
                        Some(Exact::Gaussian(linear::gaussian_of(&expr, &equation.parents, &parents, &mut work)?));
                    Some((own.is_some(), Equation { expr, exact, ..equation.clone() }))
                });
            (is_covered[id.0], is_log[id.0]) = (lowered.is_some(), lowered.as_ref().is_some_and(|lowered| lowered.0));
            let width = variable.states().len();
            network.variables[id.0].distribution = match lowered {
                Some((_, equation)) => Distribution::Equation(Box::new(equation)),
                None if width > 0 => Distribution::Table(Cpt::new(Vec::new(), vec![1.0 / width as f64; width])),
                None => {
                    let [parents, discrete, continuous]: [Vec<VarId>; 3] = Default::default();
                    Distribution::Gaussian(Box::new(LinearGaussian {
                        parents,
                        discrete,
                        continuous,
                        entries: vec![0.0, 1.0],
                    }))
                }
            };
        }
        network.variables.iter_mut().for_each(|variable| variable.is_simulated = false);
        network.lower();
        Self { network, is_log, is_covered }
    }
}

impl Network {
    pub(crate) fn exact_part(&self) -> &ExactPart {
        self.exact_part.get_or_init(|| Box::new(ExactPart::new(self, vec![false; self.size()])))
    }

    /// By variable, whether its equation always ends in a lognormal draw.
    pub(crate) fn lognormals(&self) -> Vec<bool> {
        let is_lognormal = |variable: &Variable| variable.equation().is_some_and(|own| logarithm(&own.expr).is_some());
        self.variables.iter().map(is_lognormal).collect()
    }

    /// Returns one step of a dynamic network in tables and Gaussians, if it is exact once the nodes that `is_log`, and
    /// their earlier copies, stand for their logarithms.
    pub(crate) fn exact_step(&self, is_log: &[bool]) -> Option<Self> {
        let wanted = is_log.repeat(self.size() / is_log.len());
        let ExactPart { mut network, is_log, is_covered } = ExactPart::new(self, wanted.clone());
        let is_right = |id: VarId| {
            let has_log_parent = self[id].parents().iter().any(|parent| is_log[parent.0]);
            is_covered[id.0] && (self[id].is_simulated || !has_log_parent)
        };
        for id in self.ids() {
            if let Some(entries) = network[id].gaussian().map(|gaussian| gaussian.entries.clone()) {
                network.set_regressions(id, entries);
            }
        }
        (is_log == wanted && self.ids().all(is_right)).then_some(network)
    }
}
