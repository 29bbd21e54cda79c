//! Learning dynamic networks, and their files and pictures.

use bnquery::{Evidence, Learned, Learning, Network, Options, Tracking};
use rand::{RngExt, SeedableRng};

use crate::support::command::Folder;
use crate::support::dynamic::{Dynamic, Findings, log_total};
use crate::support::networks::Random;
use crate::support::tables::{cases, normal, table};
use crate::support::{assert_close, for_seeds};

fn learn(text: &str, learning: Learning) -> Learned {
    bnquery::learn(&cases(text), &learning, &Options::default()).unwrap()
}

fn arcs(learned: &Learned) -> Vec<String> {
    let variables = learned.network.transition().unwrap().variables();
    let mut arcs: Vec<String> =
        learned.arcs.iter().map(|arc| format!("{} {}", variables[arc.from].name(), variables[arc.to].name())).collect();
    arcs.sort();
    arcs
}

fn numbers(network: &Network, name: &str) -> Vec<f64> {
    let variable = &network.variables()[network.position(name).unwrap()];
    network.table(variable).or(network.regressions(variable)).unwrap().iter().copied().collect()
}

/// For each row of a node's lasting distribution, the expected products of 1, its continuous parents and itself; or
/// the expected count of each state. Also the log-likelihood.
fn expected_sums(dynamic: &Dynamic, sequences: &[Findings], node: usize) -> (Vec<Vec<Vec<f64>>>, f64) {
    let rows = dynamic.family((9, node)).2.len();
    let (mut sums, mut log_likelihood) = (vec![vec![vec![0.0; 5]; 5]; rows], 0.0);
    for findings in sequences {
        let worlds = dynamic.worlds(findings);
        let total = log_total(&worlds);
        log_likelihood += total;
        for place in dynamic
            .places(findings.len())
            .into_iter()
            .filter(|&(step, other)| other == node && step >= dynamic.lasting_from(node))
        {
            let (discrete, continuous, _) = dynamic.family(place);
            let members: Vec<Option<usize>> =
                [None].into_iter().chain(continuous.into_iter().chain([dynamic.index(place)]).map(Some)).collect();
            for world in &worlds {
                let (sums, weight) = (&mut sums[dynamic.row(&discrete, &world.means)], (world.log - total).exp());
                if dynamic.card(node) > 0 {
                    sums[0][world.means[dynamic.index(place)] as usize] += weight;
                    continue;
                }
                for (one, sums) in members.iter().zip(sums) {
                    for (other, sum) in members.iter().zip(sums) {
                        let mean = |member: &Option<usize>| member.map_or(1.0, |index| world.means[index]);
                        *sum += weight
                            * (mean(one) * mean(other) + one.zip(*other).map_or(0.0, |(a, b)| world.covariances[a][b]));
                    }
                }
            }
        }
    }
    (sums, log_likelihood)
}

#[test]
fn one_step_of_em_is_that_of_the_unrolled_network() {
    let rows_checked = for_seeds(80, |seed| {
        let given = Dynamic::random(seed, seed % 2 == 1);
        let random = &mut Random::seed_from_u64(seed);
        let sequences: Vec<Findings> = (0..30).map(|place| given.sample(3 + place % 2, &[0.25; 4], random)).collect();
        let after = |steps: usize| {
            let learning = Learning::default().id("id").time("t").prior(0.0).max_iterations(steps);
            bnquery::fit(&given.network(), &given.cases(&sequences), &learning, &Options::default()).unwrap()
        };
        let (start, next) = (after(0), after(1));
        if start.warnings.iter().any(|warning| warning.to_string().contains("estimate")) {
            return None;
        }
        let (before, after) = (Dynamic::of(&start.network), Dynamic::of(&next.network));
        let mut checked = 0;
        for node in (0..given.width()).filter(|&node| !given.is_static(node) || given.card(node) > 0) {
            let (sums, log_likelihood) = expected_sums(&before, &sequences, node);
            assert_close(&[start.log_likelihood.unwrap()], &[log_likelihood], 1e-8, seed);
            for (row, sums) in after.family((9, node)).2.iter().zip(sums) {
                let cases = if given.card(node) > 0 { sums[0].iter().sum() } else { sums[0][0] };
                if cases < 8.0 {
                    continue;
                }
                checked += 1;
                if given.card(node) > 0 {
                    assert_close(
                        row,
                        &sums[0][..row.len()].iter().map(|count| count / cases).collect::<Vec<_>>(),
                        1e-9,
                        seed,
                    );
                    continue;
                }
                // The normal equations hold, and the variance is what they leave.
                let last = row.len() - 1;
                let residual = |line: &Vec<f64>| {
                    (line[last] - line.iter().zip(&row[..last]).map(|(a, b)| a * b).sum::<f64>()) / cases
                };
                let residuals: Vec<f64> = sums[..=last].iter().map(residual).collect();
                assert_close(&residuals, &[vec![0.0; last], vec![row[last].powi(2)]].concat(), 1e-7, seed);
            }
        }
        Some(checked)
    });
    assert!(rows_checked.iter().sum::<usize>() > 300);
}

/// `b` follows `a` of two steps before, and `c` follows `b` of the same step.
fn echoes(sequences: usize, gap_rate: f64) -> String {
    let mut earlier = [false; 2];
    table("who,t,a,b,c", 3000, 4, |row, random| {
        let a = random.random_bool(0.5);
        let b = earlier[0] ^ random.random_bool(0.1);
        earlier = [earlier[1], a];
        let cells = [a, b, b ^ random.random_bool(0.1)].map(|cell| {
            if random.random_bool(gap_rate) {
                ""
            } else if cell {
                "hi"
            } else {
                "lo"
            }
        });
        format!("p{},{row},{}", row * row * sequences / 9_000_000, cells.join(","))
    })
}

#[test]
fn arcs_are_found_within_and_between_steps_of_unequal_sequences() {
    for gap_rate in [0.0, 0.15] {
        let learned = learn(&echoes(20, gap_rate), Learning::default().id("who").time("t").lags(2));
        assert_eq!(arcs(&learned), ["a[-2] b", "b c"]);
        assert!(learned.arcs.iter().all(|arc| !arc.is_reversible));
        assert_eq!(learned.method(), if gap_rate == 0.0 { "exact" } else { "em" });
        assert_close(&numbers(&learned.network, "b[7]"), &[0.9, 0.1, 0.1, 0.9], 0.03, gap_rate);
        assert_eq!(numbers(&learned.network, "b[7]"), numbers(&learned.network, "b[2]"));
    }
    let bound = Learning::default().id("who").time("t").forbid("*", "c").require("a[-1]", "c");
    assert!(arcs(&learn(&echoes(20, 0.0), bound)).contains(&"a[-1] c".to_owned()));
    let backward = Learning::default().time("t").require("a", "c[-1]");
    assert!(
        bnquery::learn(&cases(&echoes(1, 0.0)), &backward, &Options::default())
            .unwrap_err()
            .to_string()
            .contains("back in time")
    );
}

#[test]
fn the_score_of_a_dynamic_graph_is_that_of_the_first_step_and_of_each_given_the_one_before() {
    let learning = Learning::default().lags(1).score(bnquery::Criterion::Bic).require("x[-1]", "x");
    let learned = learn("x\na\na\na\nb\nb\na", learning);
    let fit = 2.0 * (2.0_f64 / 3.0).ln() + (1.0_f64 / 3.0).ln() + 2.0 * 0.5_f64.ln() + 0.75_f64.ln();
    assert_close(&[learned.networks[0].score], &[fit - 5.0_f64.ln()], 1e-6, "BIC");
}

#[test]
fn a_hidden_markov_model_finds_regimes_that_single_steps_do_not_show() {
    let mut is_loaded = false;
    let mut regimes = Vec::new();
    let text = table("die", 4000, 9, |_, random| {
        is_loaded ^= random.random_bool(0.03);
        regimes.push(is_loaded);
        format!("d{}", if is_loaded && random.random_bool(0.5) { 6 } else { random.random_range(1..=6) })
    });
    let learned = learn(&text, Learning::default().hmm("auto"));
    assert_eq!(arcs(&learned), ["state die", "state[-1] state"]);
    assert_close(&numbers(&learned.network, "state[1]"), &[0.97, 0.03, 0.03, 0.97], 0.02, "transitions");
    let tracking = Tracking::default().query("state").smooth(true);
    let tracked = bnquery::track(&learned.network, &cases(&text), &tracking, &Options::default()).unwrap();
    let agreeing =
        tracked.values.column(0).iter().zip(&regimes).filter(|(share, regime)| (**share > 0.5) == **regime).count();
    assert!(agreeing.abs_diff(2000) > 1400, "{agreeing}");
    assert_close(
        &[tracked.rows.iter().map(|row| row.log_evidence).sum()],
        &[learned.log_likelihood.unwrap()],
        1e-7,
        "the same fit",
    );
}

#[test]
fn a_hidden_variable_and_lagged_numbers_are_learned_together() {
    let (mut is_high, mut level) = (false, 0.0);
    let text = table("x", 3000, 2, |_, random| {
        is_high ^= random.random_bool(0.02);
        level = 0.6 * level + if is_high { 4.0 } else { 0.0 } + normal(random);
        level.to_string()
    });
    let learned = learn(&text, Learning::default().continuous(true).lags(1).hidden(vec![("regime".into(), Some(2))]));
    assert_eq!(arcs(&learned), ["regime x", "regime[-1] regime", "x[-1] x"]);
    let rows = numbers(&learned.network, "x[1]");
    assert_close(
        &[rows[1], rows[2], rows[4], rows[5], (rows[0] - rows[3]).abs() / 4.0],
        &[0.6, 1.0, 0.6, 1.0, 1.0],
        0.08,
        "regressions",
    );
    // One first step says nothing of their spread.
    assert!(numbers(&learned.network, "x[0]")[1] > 3.0);
}

#[test]
fn validation_never_learns_from_what_comes_later_in_the_same_sequence() {
    // The rule turns over halfway. A shuffle would learn half of each, and be right half of the time.
    let text = table("t,a,b", 600, 1, |row, random| {
        let a = random.random_bool(0.5);
        format!("{row},{a},{}", a ^ (row >= 400))
    });
    let learned = learn(&text, Learning::default().time("t").query("b").folds(2).require("a", "b").max_parents(1));
    let report = bnquery::Report::to_text(&learned, &Evidence::new(&learned.network));
    let validation = learned.validation.unwrap();
    assert!(report.contains("on later steps"), "{report}");
    assert_eq!(
        (validation.cases, validation.confusion.iter().flat_map(|row| row.values()).sum::<f64>()),
        (400.0, 400.0)
    );
    assert!(validation.log_loss.unwrap() > 2.0);

    let learned = learn(
        &echoes(20, 0.0),
        Learning::default().id("who").time("t").lags(2).query("b").folds(4).ignore(vec!["c".into()]),
    );
    assert!(bnquery::Report::to_text(&learned, &Evidence::new(&learned.network)).contains("on other sequences"));
    let validation = learned.validation.unwrap();
    assert_eq!(validation.cases, 3000.0);
    assert_close(&[validation.accuracy.unwrap()], &[0.9], 0.02, "from two steps before");
}

#[test]
fn a_given_network_has_its_tables_tied_from_long_and_from_wide_tables() {
    let given = Dynamic(serde_json::json!({"format": "bnquery", "version": 1, "slices": 3, "variables": [{
        "name": "x", "states": ["a", "b"], "parents": ["x[-1]"], "table": [[0.5, 0.5], [0.5, 0.5]],
        "first_steps": [{"table": [0.5, 0.5]}],
    }]}));
    let wide = ("x[0],x[1],x[2]\na,a,b\na,a,a\nb,b,a", Learning::default());
    let long = ("id,x\n1,a\n2,a\n1,a\n2,a\n1,b\n2,a\n3,b\n3,b\n3,a", Learning::default().id("id"));
    for (text, learning) in [wide, long] {
        let network =
            bnquery::fit(&given.network(), &cases(text), &learning.prior(4.0), &Options::default()).unwrap().network;
        assert!(network.transition().is_some());
        assert_close(&numbers(&network, "x[0]"), &[4.0 / 7.0, 3.0 / 7.0], 1e-12, text);
        for name in ["x[1]", "x[2]"] {
            assert_close(&numbers(&network, name), &[4.0 / 6.0, 2.0 / 6.0, 0.5, 0.5], 1e-12, text);
        }
    }
}

#[test]
fn genie_s_format_holds_one_lag_and_says_when_it_cannot() {
    let outcomes = for_seeds(60, |seed| {
        let (dynamic, folder) = (Dynamic::random(seed, false), Folder::new());
        let warnings = dynamic.network().save_lossy(folder.path("net.xdsl")).unwrap();
        let opened = Network::load(folder.path("net.xdsl")).unwrap();
        assert_eq!(
            opened.transition().is_none(),
            warnings.iter().any(|warning| warning.to_string().contains("unrolled")),
            "{seed}"
        );
        opened.transition()?;
        let rows = dynamic.cases(&[dynamic.sample(6, &[0.5; 3], &mut Random::seed_from_u64(seed))]);
        let tracking = Tracking::default().query("n0").time("t").smooth(true);
        let [ours, theirs] = [dynamic.network(), opened]
            .map(|network| bnquery::track(&network, &rows, &tracking, &Options::default()).unwrap());
        assert_close(ours.values.as_slice().unwrap(), theirs.values.as_slice().unwrap(), 1e-12, seed);
        Some(())
    });
    assert!((20..55).contains(&outcomes.len()));
}

#[test]
fn a_picture_shows_the_template_unless_the_steps_are_asked_for() {
    let folder = Folder::new();
    folder.write("net.json", std::fs::read("tests/samples/weather.json").unwrap());
    let template = folder.run("bnquery draw --net net.json").exits(0).out;
    assert!(template.contains("[-1]") && template.contains("from an earlier step") && !template.contains("[1]"));
    assert!(folder.run("bnquery draw --net net.json --slices 3").exits(0).out.contains("[2]"));
}
