//! Forecasts with default settings, from simulated series whose future is known.

use std::f64::consts::TAU;

use bnquery::{Learned, Learning, Network, Options, Tracking};
use rand::RngExt;

use crate::support::command::Folder;
use crate::support::networks::Random;
use crate::support::tables::{cases, normal, table};

fn learned(text: &str, learning: Learning) -> Learned {
    bnquery::learn(&cases(text), &learning.time("when"), &Options::default().time_limit(None)).unwrap()
}

/// Learns from all but the last rows, and returns for each of those its value, and its forecast's mean, low and high.
fn held_out(text: &str, count: usize) -> (Learned, Vec<[f64; 4]>) {
    let lines: Vec<&str> = text.lines().collect();
    let (past, future) = lines.split_at(lines.len() - count);
    let learned = learned(&past.join("\n"), Learning::default());
    let network = Network::from_bytes(learned.network.to_model().to_json()).unwrap();
    let tracking = Tracking::default().query("x").ahead(count);
    let tracked = bnquery::track(&network, &cases(&past.join("\n")), &tracking, &Options::default()).unwrap();
    let row = |(line, row): (&&str, usize)| {
        let [mean, low, high] = [0, 2, 3].map(|column| tracked.values[[row, column]]);
        [line.split(',').nth(1).unwrap().parse().unwrap(), mean, low, high]
    };
    let rows = future.iter().zip(past.len() - 1..).map(row).collect();
    (learned, rows)
}

fn rmse(rows: &[[f64; 4]]) -> f64 {
    (rows.iter().map(|row| (row[0] - row[1]).powi(2)).sum::<f64>() / rows.len() as f64).sqrt()
}

fn coverage(rows: &[[f64; 4]]) -> f64 {
    rows.iter().filter(|row| (row[2]..=row[3]).contains(&row[0])).count() as f64 / rows.len() as f64
}

fn month(step: usize) -> String {
    format!("{}-{:02}", 2000 + step / 12, 1 + step % 12)
}

fn day(step: usize) -> String {
    (chrono::NaiveDate::from_ymd_opt(2020, 1, 1).unwrap() + chrono::Days::new(step as u64)).to_string()
}

#[test]
fn intervals_hold_two_years_ahead_of_short_growing_series() {
    let (mut rows, mut logs) = (Vec::new(), 0);
    for seed in 0..20 {
        let mut level = 4.0;
        let text = table("when,x", 120, seed, |step, random| {
            level += 0.015 + 0.02 * normal(random);
            let season = 0.3 * (TAU * step as f64 / 12.0).sin() + if step % 12 == 11 { 0.4 } else { 0.0 };
            format!("{},{:.2}", month(step), (level + season + 0.03 * normal(random)).exp())
        });
        let (learned, own) = held_out(&text, 24);
        assert_eq!(learned.forecasters[0].seasons, [12.0]);
        logs += usize::from(learned.forecasters[0].log);
        rows.extend(own);
    }
    assert!(logs >= 18 && (0.8..0.99).contains(&coverage(&rows)), "{logs} {}", coverage(&rows));
}

#[test]
fn days_have_a_week_and_a_year_despite_gaps() {
    let text = table("when,x", 1200, 1, |step, random| {
        let value = 10.0 * (TAU * step as f64 / 365.25).cos() + if step % 7 > 4 { 6.0 } else { 0.0 } + normal(random);
        format!("{},{}", day(step), if step < 1000 && step % 13 == 5 { String::new() } else { format!("{value:.2}") })
    });
    let (learned, rows) = held_out(&text, 200);
    assert_eq!(learned.forecasters[0].seasons, [7.0, 365.25]);
    assert!(rmse(&rows) < 1.6 && coverage(&rows) > 0.85, "{} {}", rmse(&rows), coverage(&rows));
}

#[test]
fn hours_have_another_shape_at_weekends() {
    let text = table("when,x", 168 * 6, 2, |step, random| {
        let wave = (TAU * step as f64 / 24.0).sin() * if step / 24 % 7 > 4 { 2.0 } else { 10.0 };
        format!("{} {:02}:00,{:.2}", day(step / 24), step % 24, wave + normal(random))
    });
    let (learned, rows) = held_out(&text, 168);
    assert_eq!(learned.forecasters[0].seasons, [24.0, 168.0]);
    assert!(rmse(&rows) < 1.5, "{}", rmse(&rows));
}

#[test]
fn other_columns_keep_their_effect_beside_the_seasons() {
    let text = table("when,x,offer,price", 400, 3, |step, random| {
        let (is_offer, price) = (random.random_bool(0.3), 5.0 + normal(random));
        let value = 0.05 * step as f64 + [0.0, 4.0, -3.0, 1.0, 8.0, -6.0, 2.0][step % 7] + 5.0 * f64::from(is_offer);
        format!(
            "{},{:.2},{},{price:.2}",
            day(step),
            value - 2.0 * price + normal(random),
            ["no", "yes"][usize::from(is_offer)]
        )
    });
    let learning = Learning::default().tier(vec![vec!["offer".into(), "price".into()], vec!["x".into()]]);
    let network = learned(&text, learning).network;
    let next = |cells: &str| {
        let rows = format!("{text}{},,{cells}", day(400));
        bnquery::track(&network, &cases(&rows), &Tracking::default().query("x"), &Options::default()).unwrap().values
            [[400, 0]]
    };
    for (cells, expected) in [("no,5", 14.0), ("yes,5", 19.0), ("no,7", 10.0)] {
        assert!((next(cells) - expected).abs() < 0.8, "{cells}: {}", next(cells));
    }
}

#[test]
fn demand_that_rises_with_heat_and_with_cold_is_forecast_so() {
    let text = table("when,x,heat", 360, 5, |step, random| {
        let heat = 20.0 + 5.0 * (TAU * step as f64 / 180.0).sin() + 4.0 * normal(random);
        format!("{},{:.2},{heat:.1}", day(step), 200.0 + 0.5 * (heat - 20.0).powi(2) + 4.0 * normal(random))
    });
    let network = learned(&text, Learning::default()).network;
    for (heat, expected) in [(9.5, 255.0), (20.0, 200.0), (30.5, 255.0)] {
        let rows = format!("{text}{},,{heat}", day(360));
        let tracked = bnquery::track(&network, &cases(&rows), &Tracking::default().query("x"), &Options::default());
        let mean = tracked.unwrap().values[[360, 0]];
        assert!((mean - expected).abs() < 20.0, "{heat}: {mean}");
    }
    let straight = table("when,x,heat,snow", 360, 5, |step, random| {
        let (heat, snow) = (20.0 + 4.0 * normal(random), if step % 70 == 0 { step as f64 / 9.0 } else { 0.0 });
        format!("{},{:.2},{heat:.1},{snow:.2}", day(step), 3.0 * heat + normal(random))
    });
    assert!(learned(&straight, Learning::default()).network.variables()[..2].iter().all(|own| own.is_continuous()));
    let kept = learned(&text, Learning::default().number(vec!["heat".into()])).network;
    assert!(kept.variables()[1].is_continuous());
}

fn autoregression(lags: &[(usize, f64)], count: usize) -> String {
    let mut past = vec![0.0; 100];
    let mut next = |step: usize, random: &mut Random| {
        past.push(lags.iter().map(|(lag, slope)| slope * past[past.len() - lag]).sum::<f64>() + normal(random));
        format!("{step},{:.3}", past[past.len() - 1])
    };
    table("when,x", count, 4, &mut next)
}

#[test]
fn an_autoregression_stays_one_whatever_its_order() {
    let plain = learned(&autoregression(&[(1, 0.6)], 500), Learning::default());
    assert_eq!((plain.forecasters[0].kind, &plain.forecasters[0].lags[..]), ("lags", &[1][..]));
    let many = [1, 3, 5, 8, 11, 14, 17].map(|lag| (lag, 0.13));
    let found = learned(&autoregression(&many, 6000), Learning::default().lags(17));
    assert_eq!(found.networks.iter().chain(&found.unproven).next().unwrap().parents[0], many.map(|(lag, _)| lag));
    let far = learned(&autoregression(&[(100, 0.8)], 600), Learning::default().lags(100)).network;
    assert_eq!(Network::from_bytes(far.to_model().to_json()).unwrap().to_model().variables[0].parents, ["x[-100]"]);
}

#[test]
fn a_score_is_the_printed_likelihood_less_its_penalty() {
    let noise = autoregression(&[], 200);
    for learning in
        [1, 8, 15].map(|lags| Learning::default().lags(lags)).into_iter().chain([Learning::default().hmm("2")])
    {
        let is_hidden = learning.hmm.is_some();
        let learned = learned(&noise, learning.score(bnquery::Criterion::Bic));
        let parameters = if is_hidden { 6.0 } else { 2.0 + learned.arcs.len() as f64 };
        let penalty = learned.log_likelihood.unwrap() - learned.networks[0].score;
        assert!((penalty - parameters * 200_f64.ln() / 2.0).abs() < 0.5, "{penalty}");
    }
}

#[test]
fn validation_looks_ahead_beside_the_last_value_or_season() {
    let folder = Folder::new();
    let line = "bnquery learn --cases log.csv --time when --query x --folds 3 --ahead 9 --format json";
    folder.write("log.csv", autoregression(&[(1, 1.0)], 600));
    let walk = &folder.run(line).exits(0).json()["validation"];
    assert_eq!(walk["baseline"], "repeating the last value");
    assert!(walk["r2"].as_f64().unwrap().abs() < 0.1 && (walk["baseline_rmse"].as_f64().unwrap() - 1.0).abs() < 0.1);
    assert!((walk["horizons"][8]["baseline_rmse"].as_f64().unwrap() - 3.0).abs() < 0.6, "{walk}");

    let seasonal =
        |step: usize, random: &mut Random| format!("{},{:.2}", month(step), (step % 12) as f64 * 3.0 + normal(random));
    folder.write("log.csv", table("when,x", 240, 5, seasonal));
    let validation = &folder.run(line).exits(0).json()["validation"];
    assert_eq!(validation["baseline"], "repeating the last season of 12 steps");
    let last = &validation["horizons"][8];
    assert!(last["rmse"].as_f64().unwrap() < 0.9 * last["baseline_rmse"].as_f64().unwrap(), "{last}");
    folder.run("bnquery learn --cases log.csv --time when --ahead 3").exits(2).says("--folds");
}

#[test]
fn a_lognormal_node_is_tracked_as_its_logarithm() {
    let folder = Folder::new();
    folder.write(
        "net.json",
        r#"{"format": "bnquery", "version": 2, "slices": 2, "variables": [
        {"name": "x", "equation": "Lognormal(0.5 * log(x[-1]), 0.2)", "first_steps": [{"equation": "Lognormal(1, 1)"}]}]}"#,
    );
    let network = Network::load(folder.path("net.json")).unwrap();
    let tracking = Tracking::default().query("x").ahead(2);
    let tracked = bnquery::track(&network, &cases("x\n0\n16"), &tracking, &Options::default()).unwrap();
    assert_eq!((tracked.rows[0].status(), tracked.values[[1, 0]]), ("impossible", 16.0));
    let log_sd = 0.2 * 1.25_f64.sqrt();
    let expected = [2.0 * (log_sd * log_sd / 2.0).exp(), 2.0 * (1.644_853_626_951 * log_sd).exp()];
    crate::support::assert_close(&[tracked.values[[3, 0]], tracked.values[[3, 3]]], &expected, 1e-8, "two steps on");
    let (variance, distance) = (0.25 + 0.04, 16_f64.ln() - 0.5);
    let density = -distance * distance / variance / 2.0 - (TAU * variance).ln() / 2.0 - 16_f64.ln();
    assert!((tracked.rows[1].log_evidence - density).abs() < 1e-10);
}
