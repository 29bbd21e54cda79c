//! Filtering, smoothing, forecasts and paths, against the unrolled network.

use bnquery::{Cases, Network, NetworkBuilder, Options, Tracked, Tracking};
use rand::{RngExt, SeedableRng};

use crate::support::dynamic::{Dynamic, Findings, log_total, rows_of};
use crate::support::networks::Random;
use crate::support::tables::{cases, normal, table};
use crate::support::{assert_close, distance, for_seeds};

const STEPS: usize = 4;

/// Nothing, if the oracle would take long.
fn problem(seed: u64, ahead: usize) -> Option<(Dynamic, Findings)> {
    let dynamic = Dynamic::random(seed, seed % 2 == 1);
    let random = &mut Random::seed_from_u64(seed);
    let gap_rates: Vec<f64> = (0..dynamic.width()).map(|_| [0.0, 0.3, 0.3, 1.0][random.random_range(0..4)]).collect();
    let findings = dynamic.sample(STEPS, &gap_rates, random);
    (dynamic.hidden_states(&extended(&findings, ahead)) <= 1100.0).then_some((dynamic, findings))
}

fn extended(findings: &Findings, ahead: usize) -> Findings {
    [findings.clone(), vec![vec![None; findings[0].len()]; ahead]].concat()
}

fn everything(dynamic: &Dynamic) -> Tracking {
    (0..dynamic.width())
        .fold(Tracking::default().id("id").time("t"), |tracking, node| tracking.query(&format!("n{node}")))
}

fn track(network: &Network, cases: &Cases, tracking: Tracking, options: &Options) -> Tracked {
    bnquery::track(network, cases, &tracking, options).unwrap()
}

/// All nodes at a step, given these findings.
fn truth(dynamic: &Dynamic, findings: &Findings, steps: impl IntoIterator<Item = usize>) -> Vec<f64> {
    let worlds = dynamic.worlds(findings);
    let places = steps.into_iter().flat_map(|step| (0..dynamic.width()).map(move |node| (step, node)));
    places.flat_map(|place| dynamic.answer(&worlds, place)).collect()
}

/// Without the ends of intervals, for which the oracle has no figures.
fn values(tracked: &Tracked) -> Vec<f64> {
    let cells = tracked.values.iter().zip(tracked.columns.iter().cycle());
    cells
        .filter(|(_, column)| !column.starts_with("low(") && !column.starts_with("high("))
        .map(|(&value, _)| value)
        .collect()
}

fn is_exact(tracked: &Tracked) -> bool {
    tracked.rows.iter().all(|row| (row.method(), row.status()) == ("exact", "complete"))
}

#[test]
fn filtering_and_forecasts_are_those_of_the_unrolled_network() {
    let checked = for_seeds(500, |seed| {
        let (dynamic, findings) = problem(seed, 2)?;
        let options = Options::default().k(2000);
        let tracked = track(
            &dynamic.network(),
            &dynamic.cases(std::slice::from_ref(&findings)),
            everything(&dynamic).ahead(2),
            &options,
        );
        assert!(is_exact(&tracked), "{seed}");
        let (mut expected, mut logs, mut so_far) = (Vec::new(), Vec::new(), 0.0);
        for step in rows_of(&findings) {
            let earlier = findings[..=step].to_vec();
            expected.extend(truth(&dynamic, &earlier, [step]));
            let total = log_total(&dynamic.worlds(&earlier));
            logs.push(total - std::mem::replace(&mut so_far, total));
        }
        expected.extend(truth(&dynamic, &extended(&findings, 2), [STEPS, STEPS + 1]));
        logs.extend([0.0, 0.0]);
        assert_close(&values(&tracked), &expected, 1e-7, seed);
        assert_close(&tracked.rows.iter().map(|row| row.log_evidence).collect::<Vec<_>>(), &logs, 1e-9, seed);
        assert_eq!(tracked.rows.last().map(|row| (row.ahead, row.time())), Some((2, Some("12"))));
        Some(())
    });
    assert!(checked.len() > 250);
}

#[test]
fn smoothing_is_that_of_the_unrolled_network_with_any_memory() {
    let exact = for_seeds(600, |seed| {
        let (dynamic, findings) = problem(seed, 0)?;
        let expected = truth(&dynamic, &findings, rows_of(&findings));
        let smoothed = |options: Options| {
            track(
                &dynamic.network(),
                &dynamic.cases(std::slice::from_ref(&findings)),
                everything(&dynamic).smooth(true),
                &options,
            )
        };
        let tracked = smoothed(Options::default().k(2000));
        assert!(is_exact(&tracked), "{seed}");
        assert_close(&values(&tracked), &expected, 1e-7, seed);
        // Without memory there are checkpoints, and joint states are listed rather than eliminated.
        let tracked = smoothed(Options::default().max_memory(1));
        if is_exact(&tracked) {
            assert_close(&values(&tracked), &expected, 1e-7, seed);
        }
        Some(is_exact(&tracked))
    });
    assert!(exact.iter().filter(|&&is_exact| is_exact).count() > 400);
}

#[test]
fn a_single_hidden_chain_is_smoothed_as_the_unrolled_network_is() {
    let chains = for_seeds(1500, |seed| {
        let dynamic = Dynamic::random(seed, seed % 2 == 1);
        let random = &mut Random::seed_from_u64(seed);
        let hidden = random.random_range(0..dynamic.width());
        let rate = |node: usize| if node == hidden { 1.0 } else { [0.0, 0.0, 0.0, 0.3][seed as usize / 2 % 4] };
        let findings = dynamic.sample(STEPS, &(0..dynamic.width()).map(rate).collect::<Vec<f64>>(), random);
        let ahead = extended(&findings, 1);
        if dynamic.hidden_states(&ahead) > 1100.0 {
            return None;
        }
        let worlds = dynamic.worlds(&ahead);
        let steps = rows_of(&findings).into_iter().collect::<Vec<usize>>();
        let last = *steps.last()?;
        let expected: Vec<f64> =
            steps.into_iter().chain([last + 1]).flat_map(|step| dynamic.answer(&worlds, (step, hidden))).collect();
        let tracking = Tracking::default().id("id").time("t").query(&format!("n{hidden}"));
        let run = |tracking| {
            track(
                &dynamic.network(),
                &dynamic.cases(std::slice::from_ref(&findings)),
                tracking,
                &Options::default().k(2000),
            )
        };
        let (smoothed, filtered) = (run(tracking.clone().smooth(true).ahead(1)), run(tracking.ahead(1)));
        assert_close(&values(&smoothed), &expected, 1e-7, seed);
        let logs = |tracked: &Tracked| tracked.rows.iter().map(|row| row.log_evidence).collect::<Vec<f64>>();
        assert_close(&logs(&smoothed), &logs(&filtered), 1e-9, seed);
        Some(())
    });
    assert!(chains.len() > 500);
}

#[test]
fn a_state_that_is_all_but_ruled_out_comes_back_when_later_rows_need_it() {
    let mut builder = NetworkBuilder::new();
    builder.add("s", &["near", "far"], &["s[-1]"], [1.0, 0.0, 0.0, 1.0]).add_first_step("s", &[], [0.5, 0.5]);
    builder.add_continuous("y", &["s"], [0.0, 1.0, 10.0, 1.0]);
    let rows = cases(&format!("y\n{}{}", "0\n".repeat(30), "10\n".repeat(31)));
    let tracking = Tracking::default().query("s").smooth(true);
    let tracked = track(&builder.build_dynamic(2).unwrap(), &rows, tracking, &Options::default());
    assert_close(&[tracked.values[[0, 1]]], &[1.0], 1e-9, ());
}

#[test]
fn the_paths_are_the_best_joint_states_in_order() {
    let checked = for_seeds(500, |seed| {
        let (dynamic, findings) = problem(seed, 0)?;
        let worlds = dynamic.worlds(&findings);
        let options = if seed % 3 == 0 { Options::default().max_table(1) } else { Options::default() };
        let paths =
            track(&dynamic.network(), &dynamic.cases(&[findings]), everything(&dynamic).paths(12), &options).paths;
        assert_eq!(paths.len(), worlds.len().min(12), "{seed}");
        for (place, path) in paths.iter().enumerate() {
            let has_state = |means: &[f64], name: &str, step: usize, state: u16| {
                means[dynamic.index((step, name[1..].parse().unwrap()))] == f64::from(state)
            };
            let is_path = |means: &[f64]| {
                path.states
                    .iter()
                    .all(|(name, _, states)| (0..STEPS).all(|step| has_state(means, name, step, states[step])))
            };
            let own = worlds.iter().find(|world| is_path(&world.means)).unwrap();
            assert_close(&[path.log_probability; 2], &[own.log, worlds[place].log], 1e-9, seed);
            assert!(paths[..place].iter().all(|better| better.states != path.states), "{seed}");
            assert_eq!((path.rank, path.method), (place + 1, "exact"));
        }
        Some(())
    });
    assert!(checked.len() > 350);
}

#[test]
fn an_answer_under_tight_limits_is_exact_or_says_that_it_is_not() {
    let errors = for_seeds(600, |seed| {
        let (dynamic, findings) = problem(seed, 0)?;
        let options = Options::default().max_table(8).k(2);
        let tracked = track(
            &dynamic.network(),
            &dynamic.cases(std::slice::from_ref(&findings)),
            everything(&dynamic).smooth(true),
            &options,
        );
        let error = distance(&values(&tracked), &truth(&dynamic, &findings, rows_of(&findings)));
        assert!(!is_exact(&tracked) || error < 1e-7, "{seed}: {error}");
        (!is_exact(&tracked)).then_some(error)
    });
    assert!(errors.len() > 20);
    assert!(errors.iter().sum::<f64>() / (errors.len() as f64) < 0.1, "{errors:?}");
}

/// Each chain is seen through a sensor, and with a `pull` follows its neighbour.
fn chains(count: usize, pull: f64) -> Network {
    let mut builder = NetworkBuilder::new();
    for chain in 0..count {
        let (name, parents) = (format!("x{chain}"), [chain, (chain + 1) % count].map(|chain| format!("x{chain}[-1]")));
        let table = [0.9, 0.9 - pull, 0.2 + pull, 0.2].into_iter().flat_map(|on| [on, 1.0 - on]);
        builder.add(&name, &["on", "off"], &[&parents[0], &parents[1]], table);
        builder.add_first_step(&name, &[], [0.5, 0.5]);
        builder.add(&format!("y{chain}"), &["on", "off"], &[&name], [0.8, 0.2, 0.3, 0.7]);
    }
    builder.build_dynamic(2).unwrap()
}

fn sensors(count: usize, shown: usize) -> Cases {
    let header: Vec<String> = (0..shown).map(|chain| format!("y{chain}")).collect();
    cases(&table(&header.join(","), 12, 5, |_, random| {
        let cells: Vec<&str> = (0..count).map(|_| if random.random_bool(0.6) { "on" } else { "off" }).collect();
        cells[..shown].join(",")
    }))
}

#[test]
fn a_step_that_is_too_wide_gets_a_labelled_estimate_near_the_truth() {
    let tracking = || Tracking::default().query("x0").smooth(true).ahead(1);
    let wide = track(&chains(60, 0.0), &sensors(60, 60), tracking(), &Options::default());
    assert!(wide.rows.iter().all(|row| (row.method(), row.status()) == ("boyen_koller", "memory_limit")));
    let alone = track(&chains(2, 0.0), &sensors(60, 2), tracking(), &Options::default());
    assert_close(&values(&wide), &values(&alone), 1e-9, "independent chains lose nothing");

    let exact = track(&chains(10, 0.15), &sensors(10, 10), tracking(), &Options::default());
    assert!(is_exact(&exact));
    for (options, method, tolerance) in [
        (Options::default().max_table(64), "boyen_koller", 0.02),
        (Options::default().max_table(1), "particle_filter", 0.06),
    ] {
        let estimated = track(&chains(10, 0.15), &sensors(10, 10), tracking(), &options);
        assert_eq!(estimated.rows[0].method(), method);
        assert_close(&values(&estimated), &values(&exact), tolerance, method);
    }
    let paths = track(
        &chains(60, 0.1),
        &sensors(60, 60),
        Tracking::default().paths(2),
        &Options::default().max_memory(1 << 16),
    )
    .paths;
    assert_eq!((paths.len(), paths[0].method, paths[0].status), (2, "beam_search", "work_limit"));
}

#[test]
fn a_growing_mixture_is_collapsed_and_says_so() {
    let mut builder = NetworkBuilder::new();
    builder.add("mode", &["calm", "wild"], &["mode[-1]"], [0.9, 0.1, 0.2, 0.8]).add_first_step("mode", &[], [0.5, 0.5]);
    builder.add_continuous("level", &["mode", "level[-1]"], [0.0, 1.0, 0.2, 0.0, 1.0, 2.0]).add_first_step(
        "level",
        &[],
        [0.0, 3.0],
    );
    builder.add_continuous("y", &["level"], [0.0, 1.0, 1.0]);
    let network = builder.build_dynamic(2).unwrap();
    let rows =
        cases(&table("y", 12, 3, |step, random| format!("{}", normal(random) + if step > 6 { 5.0 } else { 0.0 })));
    for smooth in [false, true] {
        let tracking = || Tracking::default().query("mode").query("level").smooth(smooth);
        let exact = track(&network, &rows, tracking(), &Options::default().k(4096));
        let estimated = track(&network, &rows, tracking(), &Options::default());
        assert!(is_exact(&exact));
        assert_eq!((estimated.rows[11].method(), estimated.rows[11].status()), ("gaussian_sum", "work_limit"));
        assert_eq!(estimated.rows[3].method() == "exact", !smooth);
        assert_close(&values(&estimated), &values(&exact), 0.02, smooth);
    }
}

/// A coin that is fair or biased for good, and only the fair one can land on its edge.
fn coin() -> Network {
    let mut builder = NetworkBuilder::new();
    builder.add("coin", &["fair", "biased"], &["coin[-1]"], [1.0, 0.0, 0.0, 1.0]).add_first_step(
        "coin",
        &[],
        [0.5, 0.5],
    );
    builder.add("toss", &["heads", "tails", "edge"], &["coin"], [0.45, 0.45, 0.1, 0.9, 0.1, 0.0]);
    builder.build_dynamic(2).unwrap()
}

#[test]
fn a_million_steps_do_not_underflow() {
    // By the last toss the fair coin has odds of 2 to the power of -999,999, and that toss proves it.
    let tosses = Cases::table(&["toss"], (1..=1_000_000).map(|step| [if step < 1_000_000 { "heads" } else { "edge" }]));
    let expected = 0.5_f64.ln() + 999_999.0 * 0.45_f64.ln() + 0.1_f64.ln();
    let tracked = track(&coin(), &tosses, Tracking::default().query("coin").smooth(true), &Options::default());
    assert!(is_exact(&tracked));
    assert!(tracked.values.column(0).iter().all(|&fair| fair == 1.0));
    assert_close(&[tracked.rows.iter().map(|row| row.log_evidence).sum()], &[expected], 1e-4, "the evidence");
    let paths = track(&coin(), &tosses, Tracking::default().paths(3), &Options::default()).paths;
    assert_close(
        &paths.iter().map(|path| path.log_probability).collect::<Vec<_>>(),
        &[expected],
        1e-4,
        "the only path",
    );
}

#[test]
fn an_outlier_that_only_a_ruled_out_state_is_near_keeps_its_density() {
    let mut builder = NetworkBuilder::new();
    builder.add("s", &["near", "far"], &["s[-1]"], [1.0, 0.0, 0.0, 1.0]).add_first_step("s", &[], [1.0, 0.0]);
    builder.add_continuous("y", &["s"], [0.0, 1.0, 100.0, 1.0]);
    let tracked = track(
        &builder.build_dynamic(2).unwrap(),
        &cases("y\n0\n100"),
        Tracking::default().query("s"),
        &Options::default(),
    );
    assert_close(
        &[tracked.rows[1].log_evidence - tracked.rows[0].log_evidence, tracked.values[[1, 0]]],
        &[-5000.0, 1.0],
        1e-9,
        "y=100",
    );
}

#[test]
fn a_level_without_noise_under_a_vague_prior_is_the_mean_of_its_readings() {
    let mut builder = NetworkBuilder::new();
    builder.add_continuous("level", &["level[-1]"], [0.0, 1.0, 0.0]).add_first_step("level", &[], [0.0, 1e7]);
    builder.add_continuous("y", &["level"], [0.0, 1.0, 1.0]);
    let tracking = Tracking::default().query("level").smooth(true);
    let tracked = track(&builder.build_dynamic(2).unwrap(), &cases("y\n1\n2\n3\n6"), tracking, &Options::default());
    assert_close(&values(&tracked), &[3.0, 0.5].repeat(4), 1e-8, "every step");
}
