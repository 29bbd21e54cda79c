//! Learned tables against counting by hand, and learned graphs against a list of all graphs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bnquery::{Cases, Criterion, Evidence, Learned, Learning, Network, Options, Report, Status};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::support::command::Folder;
use crate::support::networks::{Case, Random, combinations};
use crate::support::{assert_close, for_seeds};

/// A state or a gap for each variable, and a whole weight.
type Row = (Vec<Option<usize>>, u32);

fn drawn(case: &Case, count: usize, gaps: f64, random: &mut Random) -> Vec<Row> {
    let worlds = Case { findings: Vec::new(), ..case.clone() }.truth().worlds;
    let row = |_| {
        let world = &worlds.choose_weighted(random, |world| world.0).unwrap().1;
        (world.iter().map(|&state| (!random.random_bool(gaps)).then_some(state)).collect(), random.random_range(1..4))
    };
    (0..count).map(row).collect()
}

fn as_cases(rows: &[Row]) -> Cases {
    let header: Vec<String> = (0..rows[0].0.len()).map(|var| format!("v{var}")).chain(["n".to_owned()]).collect();
    let cell = |state: &Option<usize>| state.map_or(String::new(), |state| format!("s{state}"));
    let cells: Vec<Vec<String>> =
        rows.iter().map(|(states, weight)| states.iter().map(cell).chain([weight.to_string()]).collect()).collect();
    let header: Vec<&str> = header.iter().map(String::as_str).collect();
    Cases::table(&header, cells.iter().map(|row| row.iter().map(String::as_str))).weight(Some("n"))
}

/// The case with the network's tables, and no findings.
fn with_tables_of(network: &Network, case: &Case) -> Case {
    let mut changed = Case { findings: Vec::new(), ..case.clone() };
    for (variable, &var) in network.variables().iter().zip(&case.declared) {
        let entries: Vec<f64> = network.table(variable).unwrap().iter().copied().collect();
        changed.tables[var] = entries.chunks(case.cards[var]).map(<[f64]>::to_vec).collect();
    }
    changed
}

/// By variable, row and state, the weight that the rows are expected to have there; and their log-likelihood.
fn expected_counts(case: &Case, rows: &[Row]) -> (Vec<Vec<Vec<f64>>>, f64) {
    let mut counts: Vec<_> = case.tables.iter().map(|table| vec![vec![0.0; table[0].len()]; table.len()]).collect();
    let (worlds, mut log_likelihood) = (case.truth().worlds, 0.0);
    for (cells, weight) in rows {
        let fits =
            |states: &[usize]| cells.iter().zip(states).all(|(cell, state)| cell.is_none_or(|own| own == *state));
        let fitting: Vec<_> = worlds.iter().filter(|world| fits(&world.1)).collect();
        let total: f64 = fitting.iter().map(|world| world.0).sum();
        log_likelihood += f64::from(*weight) * total.ln();
        for (mass, states) in fitting {
            for (var, own) in counts.iter_mut().enumerate() {
                let row = case.parents[var].iter().fold(0, |row, &parent| row * case.cards[parent] + states[parent]);
                own[row][states[var]] += f64::from(*weight) * mass / total;
            }
        }
    }
    (counts, log_likelihood)
}

/// One step of EM from `before`, which is plain counting if the rows have no gaps.
#[track_caller]
fn assert_is_step([given, before]: [&Case; 2], after: &Learned, rows: &[Row], prior: f64, is_update: bool, seed: u64) {
    let prior_from = is_update.then_some(given);
    let counts = expected_counts(before, rows).0;
    let pseudo_counts = prior_from.map(|case| expected_counts(case, &[(vec![None; case.cards.len()], 1)]).0);
    let found = with_tables_of(&after.network, before);
    for (var, table) in counts.iter().enumerate() {
        let card = before.cards[var];
        for (row, counts) in table.iter().enumerate() {
            let share = |state: usize| {
                pseudo_counts.as_ref().map_or(1.0 / (card * table.len()) as f64, |own| own[var][row][state])
            };
            let is_allowed = |state: usize| f64::from(given.tables[var][row][state] > 0.0);
            let sums: Vec<f64> =
                (0..card).map(|state| counts[state] + prior * share(state) * is_allowed(state)).collect();
            let total: f64 = sums.iter().sum();
            let stays = is_update || given.tables[var].concat().contains(&0.0);
            let unseen = if stays { given.tables[var][row].clone() } else { vec![1.0 / card as f64; card] };
            let expected = if total > 0.0 { sums.iter().map(|sum| sum / total).collect() } else { unseen };
            assert_close(&found.tables[var][row], &expected, 1e-9, (seed, var, row));
        }
    }
    assert_close(&[after.log_likelihood.unwrap()], &[expected_counts(&found, rows).1], 1e-7, seed);
}

fn json(learned: &Learned) -> serde_json::Value {
    let mut text = Vec::new();
    learned.write_json(&Evidence::new(&learned.network), &learned.envelope(), &mut text).unwrap();
    serde_json::from_slice(&text).unwrap()
}

#[test]
fn counts_and_each_step_of_em_are_those_of_brute_force() {
    let by_em = for_seeds(240, |seed| {
        let (case, mut random) = (Case { findings: Vec::new(), ..Case::small(seed) }, Random::seed_from_u64(seed));
        let mut rows = drawn(&case, 25, if seed % 3 == 0 { 0.0 } else { 0.3 }, &mut random);
        rows.extend(drawn(&case, 1, 0.0, &mut random));
        let (prior, is_update) = ([0.0, 1.0, 7.5, 1.0][seed as usize % 4], seed % 5 == 0);
        // Too little memory for a circuit makes it plan for each row.
        let options = Options::default().max_memory(if seed % 2 == 0 { 1 << 30 } else { 6000 });
        let fit = |steps| {
            let learning = Learning::default().prior(prior).update(is_update).max_iterations(steps);
            bnquery::fit(&case.network(), &as_cases(&rows), &learning, &options).unwrap()
        };
        let (before, after) = (fit(1), fit(2));
        if before.status == Status::MemoryLimit || before.warnings.iter().any(|own| own.to_string().contains("memory"))
        {
            return None;
        }
        if before.status == Status::WorkLimit || before.iterations == 0 {
            let start = with_tables_of(&before.network, &case);
            assert_is_step([&case, &start], &after, &rows, prior, is_update, seed);
        }
        let progress: Vec<f64> = serde_json::from_value(json(&fit(30))["progress"].clone()).unwrap();
        assert!(progress.windows(2).all(|pair| pair[1] >= pair[0] - 1e-9), "{seed}: {progress:?}");
        (after.iterations == 2).then_some(())
    });
    assert!(by_em.len() > 80, "{}", by_em.len());
}

#[test]
fn a_hidden_cause_is_found_from_even_tables() {
    let mut case = Case::default();
    case.add(&[], |_| vec![1.0, 1.0]);
    let mut even = case.clone();
    for _ in 0..4 {
        case.add(&[0], |cause| if cause[0] == 0 { vec![9.0, 1.0] } else { vec![2.0, 8.0] });
        even.add(&[0], |_| vec![1.0, 1.0]);
    }
    let mut rows = drawn(&case, 600, 0.0, &mut Random::seed_from_u64(1));
    rows.iter_mut().for_each(|row| row.0[0] = None);
    let learned = bnquery::fit(&even.network(), &as_cases(&rows), &Learning::default(), &Options::default()).unwrap();
    assert_eq!(learned.status, Status::Converged);
    assert!(learned.log_likelihood.unwrap() > expected_counts(&case, &rows).1);
    assert!(
        learned.warnings.iter().any(|warning| warning.to_string().contains("no case shows `v0`")),
        "{:?}",
        learned.warnings
    );
}

/// BDeu as the product of each case's chance given those before it; BIC by its definition.
fn family_score(rows: &[Row], child: usize, parents: &[usize], criterion: Criterion) -> f64 {
    let card = |var: usize| rows.iter().map(|row| row.0[var]).collect::<BTreeSet<_>>().len() as f64;
    let joint_states: f64 = parents.iter().map(|&parent| card(parent)).product();
    let (mut of_parents, mut of_family, mut bdeu) = (BTreeMap::new(), BTreeMap::new(), 0.0);
    for (cells, _) in rows.iter().flat_map(|row| std::iter::repeat_n(row, row.1 as usize)) {
        let key: Vec<_> = parents.iter().map(|&parent| cells[parent]).collect();
        let (all, own) =
            (of_parents.entry(key.clone()).or_insert(0.0), of_family.entry((key, cells[child])).or_insert(0.0));
        bdeu += f64::ln((*own + 1.0 / joint_states / card(child)) / (*all + 1.0 / joint_states));
        (*all, *own) = (*all + 1.0, *own + 1.0);
    }
    let fit: f64 = of_family.iter().map(|((key, _), count)| count * (count / of_parents[key]).ln()).sum();
    let penalty = of_parents.values().sum::<f64>().ln() / 2.0 * joint_states * (card(child) - 1.0);
    if criterion == Criterion::Bdeu { bdeu } else { fit - penalty }
}

fn is_acyclic(parents: &[Vec<usize>]) -> bool {
    let mut placed = Vec::new();
    while let Some(next) =
        (0..parents.len()).find(|var| !placed.contains(var) && parents[*var].iter().all(|own| placed.contains(own)))
    {
        placed.push(next);
    }
    placed.len() == parents.len()
}

fn all_graphs(count: usize) -> Vec<Vec<Vec<usize>>> {
    let pairs: Vec<(usize, usize)> = (0..count).flat_map(|b| (0..b).map(move |a| (a, b))).collect();
    let graph = |ways: Vec<usize>| {
        let mut parents = vec![Vec::new(); count];
        for (&(a, b), way) in pairs.iter().zip(ways).filter(|(_, way)| *way > 0) {
            if way == 1 { parents[b].push(a) } else { parents[a].push(b) }
        }
        parents.iter_mut().for_each(|own| own.sort_unstable());
        parents
    };
    combinations(&vec![3; pairs.len()]).into_iter().map(graph).filter(|graph| is_acyclic(graph)).collect()
}

/// The arcs without their directions, and the pairs of parents that are not joined.
fn pattern(parents: &[Vec<usize>]) -> BTreeSet<[usize; 3]> {
    let mut pattern = BTreeSet::new();
    for (child, own) in parents.iter().enumerate() {
        for &a in own {
            pattern.insert([a.min(child), a.max(child), usize::MAX]);
            let is_apart = |b: &&usize| **b > a && !parents[a].contains(b) && !parents[**b].contains(&a);
            pattern.extend(own.iter().filter(is_apart).map(|&b| [a, b, child]));
        }
    }
    pattern
}

#[test]
fn the_k_best_graphs_are_those_of_a_list_of_all() {
    let graphs: Vec<_> = (0..=5).map(all_graphs).collect();
    assert_eq!(graphs[5].len(), 29_281);
    let checked = for_seeds(200, |seed| {
        let mut random = Random::seed_from_u64(seed);
        let count = 2 + seed as usize % 4;
        let mut rows = drawn(&Case::mixed(seed), random.random_range(10..150), 0.0, &mut random);
        rows.iter_mut().for_each(|row| row.0.truncate(count));
        let criterion = [Criterion::Bdeu, Criterion::Bic][usize::from(seed % 3 == 0)];
        let (most, k) = (random.random_range(1..5), *[1, 2, 7, 40, 600].choose(&mut random).unwrap());
        let is_constrained = seed % 5 < 2;
        let mut learning = Learning::default().score(criterion).max_parents(most);
        if is_constrained {
            learning = learning.require("v1", "v0").forbid("v0", "*");
        }
        let options = match seed % 11 {
            0 => Options::default().max_table(6),
            1 => Options::default().time_limit(Some(Duration::from_micros(seed * 10))),
            _ => Options::default(),
        };
        let learned = bnquery::learn(&as_cases(&rows), &learning, &options.k(k)).ok()?;
        if learned.network.variables().len() < count {
            return None;
        }
        let allowed = |graph: &&Vec<Vec<usize>>| {
            let obeys = graph[0].contains(&1) && graph.iter().all(|own| !own.contains(&0));
            graph.iter().all(|own| own.len() <= most) && (obeys || !is_constrained)
        };
        let mut families = BTreeMap::new();
        let mut score = |graph: &Vec<Vec<usize>>| -> f64 {
            let family = |(child, own): (usize, &Vec<usize>)| {
                *families.entry((child, own.clone())).or_insert_with(|| family_score(&rows, child, own, criterion))
            };
            graph.iter().enumerate().map(family).sum()
        };
        let mut scores: Vec<f64> = graphs[count].iter().filter(allowed).map(&mut score).collect();
        scores.sort_by(|a, b| b.total_cmp(a));
        let listed: Vec<_> = learned.networks.iter().chain(&learned.unproven).collect();
        for graph in &listed {
            assert!(allowed(&&graph.parents) && is_acyclic(&graph.parents), "{seed}");
            assert_close(&[graph.score], &[score(&graph.parents)], 1e-7, seed);
        }
        assert_eq!(listed.iter().map(|graph| &graph.parents).collect::<BTreeSet<_>>().len(), listed.len(), "{seed}");
        let proven: Vec<f64> = learned.networks.iter().map(|graph| graph.score).collect();
        assert_close(&proven, &scores[..proven.len()], 1e-7, seed);
        assert_eq!(learned.status == Status::Complete, proven.len() == k.min(scores.len()), "{seed}");

        let mass = |graph: &&bnquery::Graph| (graph.score - listed[0].score).exp();
        let best = pattern(&listed[0].parents);
        let twins: Vec<_> = graphs[count].iter().filter(|graph| pattern(graph) == best).collect();
        for arc in &learned.arcs {
            let with: f64 = listed.iter().filter(|graph| graph.parents[arc.to].contains(&arc.from)).map(mass).sum();
            assert_close(&[arc.share], &[with / listed.iter().map(mass).sum::<f64>()], 1e-9, seed);
            if !is_constrained && listed[0].parents[arc.to].contains(&arc.from) {
                assert_eq!(arc.is_reversible, twins.iter().any(|graph| graph[arc.from].contains(&arc.to)), "{seed}");
            }
        }
        (learned.status == Status::Complete).then_some(())
    });
    assert!(checked.len() > 120, "{}", checked.len());
}

#[test]
fn with_gaps_the_graph_is_found_and_not_called_proven() {
    let mut case = Case::default();
    case.add(&[], |_| vec![1.0, 1.0]);
    case.add(&[], |_| vec![1.0, 2.0]);
    case.add(&[0, 1], |both| if both == [0, 0] { vec![9.0, 1.0] } else { vec![1.0, 6.0] });
    case.add(&[2], |cause| if cause[0] == 0 { vec![5.0, 1.0] } else { vec![1.0, 5.0] });
    let mut rows = drawn(&case, 2000, 0.25, &mut Random::seed_from_u64(2));
    rows.iter_mut().for_each(|row| row.1 = 1);
    let learned = bnquery::learn(&as_cases(&rows), &Learning::default(), &Options::default()).unwrap();
    assert_eq!(learned.unproven[0].parents, case.parents);
    assert!(learned.networks.is_empty() && !learned.status.is_finished());
}

#[test]
fn a_cancelled_search_says_so_even_if_its_list_takes_long() {
    let folder = Folder::new();
    folder.run("bnquery sample --net networks/alarm.bif -n 300 --out all.csv").exits(0);
    let cancel = Arc::new(AtomicBool::new(false));
    let options = Options::default().k(1_000_000).cancel_on(cancel.clone());
    let options = options.on_progress(move |news| _ = cancel.fetch_or(news.contains("scored"), Ordering::Relaxed));
    let learned = bnquery::learn(&Cases::file(folder.path("all.csv")), &Learning::default(), &options).unwrap();
    assert_eq!(learned.status, Status::Interrupted);
}

#[test]
fn threads_change_nothing_and_a_limit_leaves_a_graph() {
    let folder = Folder::new();
    folder.run("bnquery sample --net networks/alarm.bif -n 300 --out all.csv").exits(0);
    folder.run("sed -E '2~3s/^[^,]*//' all.csv > gaps.csv").exits(0);
    for line in ["--cases all.csv -k 3", "--cases gaps.csv --net networks/alarm.bif"] {
        let with = |threads: usize| {
            folder.run(&format!("bnquery learn {line} --out net.xml --threads {threads}")).exits(0);
            folder.read("net.xml")
        };
        assert!(with(1) == with(3), "{line}");
    }
    for limit in ["--time-limit 0.000001", "--max-memory 1K"] {
        let found =
            folder.run(&format!("bnquery learn --cases gaps.csv --out net.xml --format json {limit}")).exits(0).json();
        assert!(
            found["status"].as_str().unwrap().ends_with("_limit") && found["unproven"][0]["score"].is_f64(),
            "{found}"
        );
        folder.run("bnquery marginals --net net.xml").exits(0);
    }
}

#[test]
fn each_fold_is_scored_by_the_others() {
    let folder = Folder::new();
    folder.write(
        "coin.bif",
        "network coin {} variable side { type discrete [2] { h, t }; } probability (side) { table 0.5, 0.5; }",
    );
    folder.write("tosses.csv", "side\nh\nh\nh\nt\n");
    let score = "bnquery score --net coin.bif --cases tosses.csv --query side --format json --folds";
    let found = folder.run(&format!("{score} 4 --prior 2")).exits(0).json();
    // With a pseudo-count of 1 for each side, the others give a head 3 in 5, and the tail 1 in 5.
    assert_close(&[found["log_loss"].as_f64().unwrap()], &[-(3.0 * 0.6_f64.ln() + 0.2_f64.ln()) / 4.0], 1e-12, &found);
    folder.run(&format!("{score} 4 --prior 0")).exits(0).says("row 4: the true state side=t has probability 0");
    folder.run(&format!("{score} 5")).exits(2).says("4 cases cannot be dealt into 5 folds");
}
