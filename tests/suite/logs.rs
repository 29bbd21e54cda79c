//! Logs as people keep them, and networks at the edge of what tracking can compute.

use bnquery::{Learning, Model, Network, Options, Tracked, Tracking};
use rand::RngExt;

use crate::support::assert_close;
use crate::support::command::Folder;
use crate::support::tables::{cases, normal, table};

fn track(network: &Network, text: &str, tracking: Tracking) -> Tracked {
    bnquery::track(network, &cases(text), &tracking, &Options::default()).unwrap()
}

fn level(first_sd: f64, slope: f64) -> Network {
    let mut model = Model::new();
    model.add_continuous("level", &["level[-1]"], [0.0, slope, 1.0]).add_first_step("level", &[], [0.0, first_sd]);
    model.add_continuous("y", &["level"], [0.0, 1.0, 1.0]).build_dynamic(2).unwrap()
}

#[test]
fn dates_are_the_time_without_being_named() {
    let folder = Folder::new();
    let row =
        |step: usize, random: &mut _| format!("{}-{:02}-01,{:.2}", 2000 + step / 12, 1 + step % 12, normal(random));
    let text = table("date,x", 60, 1, row);
    folder.write("log.csv", &text);
    let learned = folder.run("bnquery learn --cases log.csv --hmm 2 --format json").exits(0).json();
    assert_eq!(learned["columns"][0]["reason"], "it holds the time");
    folder.write("log.csv", text.replace("2001-", "1991-"));
    folder.run("bnquery learn --cases log.csv --hmm 2").exits(1).says("--ignore date");
    folder.run("bnquery learn --cases log.csv --hmm 2 --ignore date").exits(0);
}

#[test]
fn a_blank_row_is_a_step_unless_it_ends_the_file() {
    let folder = Folder::new();
    level(3.0, 1.0).save(folder.path("net.json")).unwrap();
    let line = "bnquery track --net net.json --cases - --query level --ahead 1";
    let expected = folder.pipe("y\n1\nNA\nNA\n9\n", line).exits(0).out;
    assert_eq!(folder.pipe("y\n1\n\n\n9\n\n", line).exits(0).out, expected);
    let last = |text: &str| text.lines().last().unwrap().split(",1,").nth(1).unwrap().to_owned();
    assert_eq!(last(&folder.pipe("y,note\n1,a\n,\n,\n9,b\n,\n", line).exits(0).out), last(&expected));
}

#[test]
fn regimes_may_differ_in_nothing_but_a_correlation() {
    let text = table("a,b", 600, 2, |step, random| {
        let a = normal(random);
        format!("{a:.3},{:.3}", [0.9, -0.9][step / 50 % 2] * a + 0.44 * normal(random))
    });
    let learning = Learning::default().hmm("2").max_parents(2);
    let network = bnquery::learn(&cases(&text), &learning, &Options::default()).unwrap().network;
    let shares = track(&network, &text, Tracking::default().query("state").smooth(true)).values;
    let agreeing = (0..600).filter(|&step| (shares[[step, 0]] > 0.5) == (step / 50 % 2 == 0)).count();
    assert!(agreeing.max(600 - agreeing) > 570, "{agreeing}");
}

#[test]
fn paths_sum_out_a_missing_reading() {
    let mut model = Model::new();
    model.add("s", &["a", "b"], &["s[-1]"], [0.6, 0.4, 0.4, 0.6]).add_first_step("s", &[], [0.5, 0.5]);
    let network = model.add("y", &["u", "v"], &["s"], [0.5, 0.5, 0.01, 0.99]).build_dynamic(2).unwrap();
    for tracking in [Tracking::default(), Tracking::default().query("s")] {
        let paths = track(&network, "y\nu\nNA", tracking.paths(9)).paths;
        let found: Vec<f64> = paths.iter().map(|path| path.log_probability.exp()).collect();
        assert_close(&found, &[0.15, 0.1, 0.003, 0.002], 1e-12, "");
        assert_eq!((paths[0].states.len(), &paths[0].states[0].2[..]), (1, &[0, 0][..]));
    }
    let only_readings = Tracking::default().query("y").paths(1);
    let refusal = bnquery::track(&network, &cases("y\nu\nNA"), &only_readings, &Options::default()).unwrap_err();
    assert!(refusal.to_string().contains("add --query s"), "{refusal}");
}

#[test]
fn extreme_scales_keep_their_digits_and_their_rows() {
    for first_sd in [1e9, 1e20, 3e47] {
        let values = track(&level(first_sd, 1.0), "y\n5\n8", Tracking::default().query("level").smooth(true)).values;
        let sd = (2.0_f64 / 3.0).sqrt();
        assert_close(
            &[values[[1, 0]], values[[1, 1]], values[[0, 0]], values[[0, 1]]],
            &[7.0, sd, 6.0, sd],
            1e-6,
            first_sd,
        );
    }
    let rows = track(&level(1.0, 2.0), "y\n1", Tracking::default().query("level").ahead(900)).rows;
    assert!(rows[400].error().is_none() && rows[900].error().unwrap().contains("too large"));
    let refusal = Model::new().add_continuous("y", &["y[-1]"], [0.0, 1.0, 1.0]).build_dynamic(2).unwrap_err();
    assert!(refusal.to_string().contains("`first_steps`"), "{refusal}");
}

/// The oracle puts the level on a fine grid, and runs the forward-backward algorithm on that.
#[test]
fn a_switching_level_is_smoothed_as_on_a_grid() {
    const POINTS: usize = 400;
    let (sds, stays) = ([0.15, 2.0], [0.95, 0.85]);
    let mut model = Model::new();
    model.add("s", &["calm", "wild"], &["s[-1]"], [0.95, 0.05, 0.15, 0.85]).add_first_step("s", &[], [0.5, 0.5]);
    model.add_continuous("level", &["s", "level[-1]"], [0.0, 1.0, sds[0], 0.0, 1.0, sds[1]]);
    model.add_first_step("level", &[], [0.0, 1.0]).add_continuous("y", &["level"], [0.0, 1.0, 1.0]);
    let text = table("y", 60, 3, |step, random| format!("{:.2}", [0.0, 2.0, -1.0, 0.5][step / 15] + normal(random)));
    let readings: Vec<f64> = text.lines().skip(1).map(|line| line.parse().unwrap()).collect();
    let bell = |distance: f64, sd: f64| (-(distance / sd).powi(2) / 2.0).exp() / sd;
    let at = |entry: usize| (entry % POINTS) as f64 / 16.0 - 12.5;
    let weight = |from: usize, to: usize| {
        let stay = stays[from / POINTS];
        bell(at(to) - at(from), sds[to / POINTS]) * if from / POINTS == to / POINTS { stay } else { 1.0 - stay }
    };
    let entries = || 0..2 * POINTS;
    let moves = ndarray::Array2::from_shape_fn((2 * POINTS, 2 * POINTS), |(from, to)| weight(from, to) / 40.0);
    let seen = |step: usize| ndarray::Array1::from_iter(entries().map(|entry| bell(readings[step] - at(entry), 1.0)));
    let mut forward = vec![seen(0) * ndarray::Array1::from_iter(entries().map(|entry| bell(at(entry), 1.0)))];
    (1..60).for_each(|step| forward.push(forward[step - 1].dot(&moves) * seen(step)));
    let shares = track(&model.build_dynamic(2).unwrap(), &text, Tracking::default().query("s").smooth(true)).values;
    let mut backward = ndarray::Array1::ones(2 * POINTS);
    for step in (0..60).rev() {
        let both = &forward[step] * &backward;
        assert_close(&[shares[[step, 0]]], &[both.iter().take(POINTS).sum::<f64>() / both.sum()], 0.02, step);
        backward = moves.dot(&(backward * seen(step)));
    }
}

#[test]
fn a_smoothed_particle_filter_is_right_or_refused() {
    let chain = |model: &mut Model, number: usize| {
        let (hidden, seen) = (format!("s{number}"), format!("y{number}"));
        model.add(&hidden, &["a", "b"], &[&format!("{hidden}[-1]")], [0.99, 0.01, 0.01, 0.99]);
        model.add_first_step(&hidden, &[], [0.5, 0.5]).add(&seen, &["a", "b"], &[&hidden], [0.7, 0.3, 0.3, 0.7]);
    };
    let (mut one, mut all) = (Model::new(), Model::new());
    chain(&mut one, 0);
    (0..40).for_each(|number| chain(&mut all, number));
    // A hidden number makes the engine enumerate the joint states of all chains.
    all.add_continuous("drift", &["drift[-1]"], [0.0, 1.0, 1.0]).add_first_step("drift", &[], [0.0, 1.0]);
    let header = (0..40).map(|number| format!("y{number}")).collect::<Vec<_>>().join(",");
    let text =
        table(&header, 12, 4, |_, random| [0; 40].map(|_| if random.random_bool(0.7) { "a" } else { "b" }).join(","));
    let tracking = Tracking::default().query("s0").smooth(true);
    let exact = track(&one.build_dynamic(2).unwrap(), &text, tracking.clone()).values;
    let estimated = track(&all.build_dynamic(2).unwrap(), &text, tracking);
    for (step, row) in estimated.rows.iter().enumerate() {
        let error = (estimated.values[[step, 0]] - exact[[step, 0]]).abs();
        assert!(row.error().is_some() || error < 0.2, "{step}: {error} by {}", row.method());
    }
    assert!(estimated.rows[0].error().unwrap().contains("--smooth"));
}
