//! Markov networks, P(evidence), trees with slices, and the estimates that stand in when nothing exact fits.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use bnquery::{Error, Evidence, Method, Network, Options, Status};

use crate::support::command::Folder;
use crate::support::markov::Markov;
use crate::support::networks::{Case, combinations};
use crate::support::{ENGINES, PRUNINGS, assert_close, for_seeds, holds};

pub fn observed<'n>(network: &'n Network, findings: &[(usize, usize)]) -> Evidence<'n> {
    let mut evidence = Evidence::new(network);
    for (var, state) in findings {
        evidence.observe(&var.to_string(), &state.to_string()).unwrap();
    }
    evidence
}

#[test]
fn every_command_agrees_with_brute_force_on_markov_networks() {
    let mut possible = 0;
    for seed in 0..400 {
        let markov = Markov::small(seed);
        let last = markov.cards.len() - 1;
        let findings = Vec::from_iter((seed % 2 == 0).then_some((last, markov.cards[last] - 1)));
        let network = markov.network();
        let evidence = observed(&network, &findings);
        let options = Options::default().pruning(PRUNINGS[seed as usize % 3]).engine(ENGINES[seed as usize % 5]);
        let worlds =
            combinations(&markov.cards).into_iter().filter(|states| findings.iter().all(|&(v, s)| states[v] == s));
        let mut masses: Vec<f64> =
            worlds.map(|states| markov.log_mass(&states)).filter(|log| log.is_finite()).collect();
        masses.sort_by(|a, b| b.total_cmp(a));
        if masses.is_empty() {
            assert!(matches!(bnquery::probability(&evidence, &options), Err(Error::Impossible { .. })), "{seed}");
            continue;
        }
        possible += 1;
        let total = masses.iter().map(|log| log.exp()).sum::<f64>().ln();
        let marginals = bnquery::marginals(&evidence, &options).unwrap();
        let probability = bnquery::probability(&evidence, &options).unwrap();
        let totals = [markov.log_total(&findings), marginals.log_evidence.unwrap(), probability.log_evidence];
        assert_close(&totals, &[total; 3], 1e-9, seed);
        for (var, estimate) in marginals.estimates.iter().enumerate() {
            assert_close(estimate.posterior.as_ref().unwrap(), &markov.posterior(var, &findings), 1e-9, seed);
        }
        let methods = options.clone().methods([Method::Exact, Method::Bounded, Method::Aseo]);
        for result in bnquery::query("0", &evidence, &methods).unwrap().results {
            assert_close(&result.posterior.unwrap(), &markov.posterior(0, &findings), 1e-9, (seed, result.method));
        }
        let scenarios = bnquery::explain(&evidence, &options.k(5)).unwrap().scenarios;
        let found: Vec<f64> = scenarios.iter().map(|scenario| scenario.log_probability).collect();
        assert_close(&found, &masses[..masses.len().min(5)], 1e-9, seed);
    }
    assert!((250..400).contains(&possible));
}

#[test]
fn probability_matches_brute_force_on_bayesian_networks() {
    for seed in 0..500 {
        let (case, options) = (Case::small(seed), Options::default());
        let network = case.network();
        match bnquery::probability(&case.evidence(&network), &options) {
            Ok(found) => assert_close(&[found.log_evidence], &[case.truth().total.ln()], 1e-10, seed),
            Err(error) => assert!(case.truth().total == 0.0 && matches!(error, Error::Impossible { .. })),
        }
    }
}

#[test]
fn trees_and_slices_give_the_exact_numbers() {
    let sliced = for_seeds(6, |seed| {
        let markov = Markov::band(34, 15, seed);
        let network = markov.network();
        let findings = [(3, 1)];
        let evidence = observed(&network, &findings);
        let parts = Arc::new(Mutex::new(Vec::new()));
        let seen = parts.clone();
        let options =
            Options::default().time_limit(None).on_progress(move |said| seen.lock().unwrap().push(said.to_owned()));
        let options = if seed < 3 { options.max_memory(1 << 17) } else { options };
        let total = markov.log_total(&findings);
        if total == f64::NEG_INFINITY {
            assert!(matches!(bnquery::probability(&evidence, &options), Err(Error::Impossible { .. })), "{seed}");
            return None;
        }
        let probability = bnquery::probability(&evidence, &options).unwrap();
        let marginals = bnquery::marginals(&evidence, &options).unwrap();
        assert_eq!([probability.method, marginals.method()], [Method::Exact; 2], "{seed}");
        assert_close(&[probability.log_evidence, marginals.log_evidence.unwrap()], &[total; 2], 1e-8, seed);
        let var = 15 + seed as usize;
        let answer = bnquery::query(&var.to_string(), &evidence, &options.methods([Method::Exact])).unwrap();
        let expected = markov.posterior(var, &findings);
        assert_close(&answer.posterior, &expected, 1e-9, seed);
        assert_close(marginals.estimates[var].posterior.as_ref().unwrap(), &expected, 1e-9, seed);
        parts.lock().unwrap().iter().any(|said| said.starts_with("exact: part 2 ")).then_some(seed)
    });
    assert!(sliced.len() >= 2, "only {sliced:?} were sliced");
}

#[test]
fn a_circuit_with_copies_and_twins_is_simplified_to_the_same_numbers() {
    use rand::{RngExt, SeedableRng};
    // Few inputs, so that the oracle can list them, and gates enough to make plain elimination dear.
    for seed in 0..12 {
        let random = &mut crate::support::networks::Random::seed_from_u64(seed);
        let mut case = Case::default();
        for _ in 0..10 {
            case.add(&[], |_| vec![random.random_range(0.2..1.0), 0.5]);
        }
        let mut gates: Vec<([usize; 2], u32)> = Vec::new();
        for var in 10..260 {
            let first = random.random_range(1..var);
            let fresh = ([random.random_range(0..first), first], random.random_range(1..15));
            let gate = if var % 9 == 0 { gates[random.random_range(0..gates.len())] } else { fresh };
            case.add(&gate.0, |s| if gate.1 >> (2 * s[0] + s[1]) & 1 == 1 { vec![0.0, 1.0] } else { vec![1.0, 0.0] });
            gates.push(gate);
        }
        (230..260).for_each(|var| case.weigh(&[var, var - 100], |s| [0.3, 0.8][s[0] ^ s[1]]));
        let mut masses = vec![[0.0; 2]; 260];
        for mut states in combinations(&[2; 10]) {
            for (parents, table) in &gates {
                states.push((table >> (2 * states[parents[0]] + states[parents[1]]) & 1) as usize);
            }
            states.resize(case.cards.len(), 0);
            let mass = case.mass(&states);
            masses.iter_mut().zip(&states).for_each(|(own, &state)| own[state] += mass);
        }
        let total = masses[0][0] + masses[0][1];
        let network = case.network();
        let (evidence, options) = (case.evidence(&network), Options::default().time_limit(None));
        assert_close(&[bnquery::probability(&evidence, &options).unwrap().log_evidence], &[total.ln()], 1e-9, seed);
        let marginals = bnquery::marginals(&evidence, &options).unwrap();
        for (var, (own, estimate)) in masses.iter().zip(&marginals.estimates).enumerate() {
            let expected = own.map(|mass| mass / total);
            assert_close(estimate.posterior.as_ref().unwrap(), &expected, 1e-9, (seed, var));
            if var % 50 == 9 {
                let answer = bnquery::query(&format!("v{var}"), &evidence, &options.clone().methods([Method::Exact]));
                assert_close(&answer.unwrap().posterior, &expected, 1e-9, (seed, var));
            }
        }
    }
}

#[test]
fn implications_both_ways_make_a_clique_one_variable() {
    let mut case = Case::default();
    for _ in 0..60 {
        case.add(&[], |_| vec![0.4, 0.6]);
    }
    // The odd variables are the negations of the even ones.
    for (one, other) in (0..60).flat_map(|one| (0..60).map(move |other| (one, other))).filter(|(a, b)| a != b) {
        case.weigh(&[one, other], |s| f64::from((s[0] + one) % 2 <= (s[1] + other) % 2));
    }
    let network = case.network();
    let (evidence, options) = (case.evidence(&network), Options::default());
    let probability = bnquery::probability(&evidence, &options).unwrap();
    assert_eq!(probability.method, Method::Exact);
    assert_close(&[probability.log_evidence], &[(2.0 * 0.24_f64.powi(30)).ln()], 1e-9, "two joint states are left");
    let marginals = bnquery::marginals(&evidence, &options).unwrap();
    assert_eq!(marginals.method(), Method::Exact);
    assert_close(marginals.estimates[7].posterior.as_ref().unwrap(), &[0.5, 0.5], 1e-9, "they weigh the same");
}

#[test]
fn threads_change_no_digit_of_a_large_sum() {
    let network = Markov::band(50, 19, 0).network();
    let run = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let marginals = pool
            .install(|| bnquery::marginals(&Evidence::new(&network), &Options::default().time_limit(None)).unwrap());
        (marginals.log_evidence, marginals.estimates.into_iter().map(|estimate| estimate.posterior).collect::<Vec<_>>())
    };
    assert_eq!(run(1), run(3));
}

#[test]
fn estimates_of_all_marginals_and_of_the_total_hold_their_intervals() {
    let counts = for_seeds(24, |seed| {
        let case = Case::grid(7, 7, seed);
        let network = case.network();
        let evidence = case.evidence(&network);
        let truth = bnquery::marginals(&evidence, &Options::default()).unwrap();
        let options = Options::default().max_table(8).tolerance(0.05).seed(seed).time_limit(None);
        let total = bnquery::probability(&evidence, &options).unwrap();
        assert_eq!((total.method, total.status), (Method::Bounded, Status::Complete));
        assert!(holds(&Some(vec![total.certain]), &[truth.log_evidence.unwrap()]), "{seed}: {total:?}");
        assert_close(&[total.log_evidence], &[truth.log_evidence.unwrap()], 0.05, seed);
        let marginals = bnquery::marginals(&evidence, &options).unwrap();
        let pairs = marginals.estimates.iter().zip(&truth.estimates).filter(|(own, _)| own.method == Method::Bounded);
        let held: Vec<bool> = pairs.map(|(own, truth)| holds(&own.likely, truth.posterior.as_ref().unwrap())).collect();
        Some(held)
    });
    let held = counts.concat();
    assert!(held.len() >= 500 && 100 * held.iter().filter(|&&held| !held).count() <= held.len());
}

#[test]
fn an_interrupted_run_still_gives_every_variable_a_labelled_estimate() {
    let case = Case::grid(40, 40, 2);
    let network = case.network();
    let cancel = Arc::new(AtomicBool::new(false));
    let options = Options::default().time_limit(None).cancel_on(cancel.clone());
    let marginals = bnquery::marginals(
        &case.evidence(&network),
        &options.on_progress(move |_| cancel.store(true, Ordering::Relaxed)),
    );
    let marginals = marginals.unwrap();
    assert_eq!(marginals.status(), Status::Interrupted);
    assert!(marginals.estimates.iter().all(|estimate| estimate.posterior.is_some()));
    assert!(marginals.estimates[820].warnings[0].to_string().contains("only its interval can be trusted"));
}

#[test]
fn without_samples_each_marginal_has_a_bound_that_holds() {
    let widths = for_seeds(12, |seed| {
        let case = Case::grid(9, 9, seed);
        let network = case.network();
        let evidence = case.evidence(&network);
        let truth = bnquery::marginals(&evidence, &Options::default()).unwrap();
        let cancel = Arc::new(AtomicBool::new(false));
        let options = Options::default().max_table(8).time_limit(None).cancel_on(cancel.clone());
        let found = bnquery::marginals(&evidence, &options.on_progress(move |_| cancel.store(true, Ordering::Relaxed)));
        let mut widths = Vec::new();
        for (own, truth) in found.unwrap().estimates.iter().zip(&truth.estimates) {
            assert!(
                own.method == Method::Exact || holds(&own.certain, truth.posterior.as_ref().unwrap()),
                "{seed}: {own:?}"
            );
            widths.extend(own.certain.iter().flatten().map(|[low, high]| high - low));
        }
        Some(widths)
    });
    assert!(widths.concat().iter().filter(|width| (0.05..0.99).contains(*width)).count() > 500);
}

#[test]
fn a_grid_of_gates_whose_paths_cancel_is_summed_exactly() {
    use rand::{RngExt, SeedableRng};
    // The gates form a wide grid, but have so few inputs that the oracle can list them.
    const SIDE: usize = 44;
    for_seeds(4, |seed| {
        let random = &mut crate::support::networks::Random::seed_from_u64(seed);
        let mut case = Case::default();
        for _ in 0..8 {
            case.add(&[], |_| vec![random.random_range(0.2..1.0), 0.5]);
        }
        let mut gates: Vec<([usize; 2], u32)> = Vec::new();
        // Each cell has two gates, of which the second mostly undoes the first's use of one neighbour.
        for place in 0..SIDE * SIDE {
            let above = if place < SIDE { place % 4 } else { 9 + 2 * (place - SIDE) };
            let before = if place % SIDE == 0 { 4 + place / SIDE % 4 } else { 7 + 2 * place };
            let second = (
                [[above, before][random.random_range(0..2)], 8 + 2 * place],
                [6, 9, 6, 9, 6, 9, 6, 8][random.random_range(0..8)],
            );
            for (parents, table) in [([above, before], 6), second] {
                case.add(
                    &parents,
                    |s| if table >> (2 * s[0] + s[1]) & 1 == 1 { vec![0.0, 1.0] } else { vec![1.0, 0.0] },
                );
                gates.push((parents, table));
            }
        }
        case.weigh(&[7 + 2 * SIDE * SIDE], |s| [0.1, 0.9][s[0]]);
        let mass = |mut states: Vec<usize>| {
            for (parents, table) in &gates {
                states.push((table >> (2 * states[parents[0]] + states[parents[1]]) & 1) as usize);
            }
            states.resize(case.cards.len(), 0);
            case.mass(&states)
        };
        let total: f64 = combinations(&[2; 8]).into_iter().map(mass).sum();
        let network = case.network();
        let found = bnquery::probability(&case.evidence(&network), &Options::default()).unwrap();
        assert_eq!(found.method, Method::Exact, "{seed}");
        assert_close(&[found.log_evidence], &[total.ln()], 1e-9, seed);
        Some(())
    });
}

#[test]
fn the_competitions_forms_and_what_needs_arcs() {
    let folder = Folder::new();
    folder.write("m.uai", "MARKOV 2 2 2 1 2 0 1 4 1 2 3 94\n");
    folder.write("b.uai", "BAYES 2 2 2 2 1 0 2 0 1 2 .5 .5 4 .2 0 .1 .3\n");
    folder.write("e.evid", "1 0 0");
    let out = |line: &str| folder.run(&format!("bnquery {line} --net m.uai --format uai")).exits(0).out;
    let numbers =
        |text: String| -> Vec<f64> { text.split_whitespace().skip(1).map(|word| word.parse().unwrap()).collect() };
    assert!(out("probability").starts_with("PR\n") && out("marginals").starts_with("MAR\n"));
    assert_close(&numbers(out("probability")), &[2.0], 1e-12, "PR");
    assert_close(&numbers(out("marginals")), &[2.0, 2.0, 0.03, 0.97, 2.0, 0.04, 0.96], 1e-12, "MAR");
    assert_eq!(out("explain --evidence e.evid"), "MAP\n2 0 1\n");
    folder.run("bnquery evaluate --net m.uai --out study").exits(1).says("Markov network");
    let answer =
        folder.run("bnquery probability --net b.uai --format json").exits(0).says("no Bayesian network").json();
    assert_close(
        &[answer["log_evidence"].as_f64().unwrap(), answer["certain"][1].as_f64().unwrap()],
        &[0.3_f64.ln(); 2],
        1e-12,
        "Z",
    );
    for (content, cause) in [("1 2 0 0 4 1 1 1 1", "twice"), ("1 1 0 2 1 -1", "negative"), ("1 1 0 3 1 1 1", "needs 2")]
    {
        folder.pipe(&format!("MARKOV 2 2 2 {content}\n"), "bnquery info --net -").exits(1).says(cause).says("line 1");
    }
}
