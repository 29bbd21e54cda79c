//! Causal effects, against formulas.

use bnquery::{CausalEffect, Comparison, Error, Evidence, Learning, Network, Options};
use rand::RngExt;

use crate::support::tables::{cases, normal, table};
use crate::support::{assert_close, for_seeds};

fn learn(text: &str, learning: Learning) -> Network {
    bnquery::learn(&cases(text), &learning, &Options::default()).unwrap().network
}

fn effect(network: &Network, text: Option<&str>) -> CausalEffect {
    bnquery::effect("x", "y", text.map(cases).as_ref(), &Evidence::new(network), &Options::default()).unwrap()
}

/// Setting x to `yes` gives y = `yes` a probability of 0.5.
fn confounded(rows: usize, seed: u64) -> String {
    table("z,x,y", rows, seed, |_, random| {
        let z = random.random::<bool>();
        let x = random.random_bool(if z { 0.8 } else { 0.2 });
        let y = random.random_bool(0.1 + 0.4 * f64::from(z) + 0.2 * f64::from(x));
        [z, x, y].map(|truth| if truth { "yes" } else { "no" }).join(",")
    })
}

/// The slope of y in x is 2 when x is set, and 3.5 when it is seen.
fn linear(rows: usize, seed: u64) -> String {
    table("z,x,y", rows, seed, |_, random| {
        let z = normal(random);
        let x = z + normal(random);
        format!("{z:.4},{x:.4},{:.4}", 2.0 * x + 3.0 * z + normal(random))
    })
}

fn in_order() -> Learning {
    Learning::default()
        .continuous(true)
        .arcs([["z", "x"], ["z", "y"], ["x", "y"]].map(|arc| arc.map(String::from)).into())
}

fn all_figures(effect: &CausalEffect) -> Vec<f64> {
    let all = effect.alternatives.iter().map(|(_, responses)| responses).chain([&effect.effects]);
    let mut figures: Vec<f64> = all.map(|responses| *responses.last().unwrap().set.last().unwrap()).collect();
    figures.sort_by(f64::total_cmp);
    figures
}

#[test]
fn setting_differs_from_seeing() {
    let found = effect(&learn(&confounded(50_000, 0), in_order()), None);
    assert_close(
        &[found.effects[1].set[1], found.effects[1].seen.as_ref().unwrap()[1]],
        &[0.5, 0.62],
        0.01,
        "discrete",
    );
    assert!(found.alternatives.is_empty());
    let found = effect(&learn(&linear(50_000, 0), in_order()), None);
    assert_close(&[found.effects[0].set[0], found.effects[0].seen.as_ref().unwrap()[0]], &[2.0, 3.5], 0.03, "slopes");
}

#[test]
fn equivalent_graphs_give_no_effect_the_adjusted_one_and_the_seen_one() {
    for (text, expected) in [(confounded(50_000, 1), [0.4, 0.5, 0.62]), (linear(50_000, 1), [0.0, 2.0, 3.5])] {
        let free = Learning::default().continuous(true);
        let found = effect(&learn(&text, free.clone()), None);
        assert_close(&all_figures(&found), &expected, 0.03, "all");
        assert_eq!(found.unsettled.len(), 2);
        let settled = effect(&learn(&text, free.tier(["z", "x", "y"].map(|name| vec![name.into()]).into())), None);
        assert_close(&all_figures(&settled), &expected[1..2], 0.03, "with tiers");
    }
}

/// The effect of x on y, adjusted for all other columns.
fn adjusted(text: &str, comparison: Comparison, given: &[(&str, &str)]) -> Result<CausalEffect, Error> {
    let (network, cases) = bnquery::variables_of(&cases(text), &["*"], &Options::default())?;
    let mut evidence = Evidence::new(&network);
    for (variable, value) in given {
        evidence.observe(variable, value)?;
    }
    bnquery::effect_with("x", "y", Some(&cases), &comparison.adjust(["*".to_owned()]), &evidence, &Options::default())
}

/// Returns the low end, the difference and the high end, for the last outcome.
fn contrast(found: &CausalEffect) -> [f64; 3] {
    let (contrast, last) = (&found.contrasts[0], found.contrasts[0].difference.len() - 1);
    let [low, high] = contrast.interval.as_ref().unwrap();
    [low[last], contrast.difference[last], high[last]]
}

/// The effect is `effect(z)`. The treated have a mean z of 0.413.
fn treated(rows: usize, seed: u64, effect: fn(f64) -> f64) -> String {
    table("z,x,y", rows, seed, |_, random| {
        let z = normal(random);
        let x = random.random_bool(1.0 / (1.0 + (-z).exp()));
        format!("{z:.3},{},{:.3}", u8::from(x), effect(z) * f64::from(x) - 3.0 * z + normal(random))
    })
}

#[test]
fn a_number_that_confounds_gives_the_right_effect_or_a_range_with_it() {
    let text = treated(600, 0, |_| 2.0);
    let in_tiers = learn(&text, Learning::default().tier(["z", "x", "y"].map(|name| vec![name.into()]).into()));
    let found = effect(&in_tiers, Some(&text));
    assert_close(&[contrast(&found)[1], found.contrasts[0].seen.as_ref().unwrap()[0]], &[2.0, -0.48], 0.4, ());
    assert_eq!(found.adjusted_for, ["z"]);
    let free = learn(&text, Learning::default());
    let [low, _, high] = contrast(&effect(&free, Some(&text)));
    assert!(low < 0.0 && 2.0 < high, "{low} {high}");
    let refusal = bnquery::effect("x", "y", None, &Evidence::new(&free), &Options::default()).unwrap_err();
    assert!(refusal.to_string().contains("--tier"), "{refusal}");
}

#[test]
fn an_arc_that_the_search_dropped_still_has_its_effect_and_a_mediator_is_left_alone() {
    let text = table("x,later,y", 400, 1, |row, random| {
        let later = 0.2 * (row % 2) as f64 + normal(random);
        format!("{},{later:.3},{:.3}", row % 2, later + 0.1 * normal(random))
    });
    let rules = Learning::default().tier(["x", "later", "y"].map(|name| vec![name.into()]).into()).forbid("x", "*");
    let network = learn(&text, rules);
    assert!(!effect(&network, None).has_path);
    let found = effect(&network, Some(&text));
    assert!(found.adjusted_for.is_empty());
    assert_close(&contrast(&found)[1..2], found.contrasts[0].seen.as_ref().unwrap(), 0.01, ());
}

#[test]
fn a_network_for_predicting_shows_no_causes() {
    let text = linear(100, 0);
    let network = learn(&text, Learning::default().query("y"));
    let refusal = bnquery::effect("x", "y", Some(&cases(&text)), &Evidence::new(&network), &Options::default());
    assert!(refusal.unwrap_err().to_string().contains("show no causes"));
}

#[test]
fn an_effect_that_varies_is_found_among_the_treated_and_at_a_given_number() {
    let text = treated(1500, 2, |z| 1.0 + 2.0 * z);
    let figures = [(Comparison::default().among("1"), &[][..]), (Comparison::default().reference("1"), &[("z", "1")])]
        .map(|(comparison, given)| contrast(&adjusted(&text, comparison, given).unwrap())[1]);
    assert_close(&figures, &[1.83, -3.0], 0.3, ());
}

#[test]
fn gaps_in_a_confounder_and_in_the_outcome_leave_no_bias() {
    let text = table("z,x,y", 700, 3, |row, random| {
        let z = normal(random);
        let x = random.random_bool(1.0 / (1.0 + (-z).exp()));
        let cell = |value: f64, is_gap: bool| if is_gap { String::new() } else { format!("{value:.3}") };
        let y = 2.0 * f64::from(x) - 3.0 * z + normal(random);
        format!("{},{},{}", cell(z, row % 4 == 0), u8::from(x), cell(y, x && row % 4 == 1))
    });
    assert_close(&contrast(&adjusted(&text, Comparison::default(), &[]).unwrap())[1..2], &[2.0], 0.3, ());
}

#[test]
fn repeated_rows_of_one_individual_narrow_no_interval() {
    let once = treated(50, 4, |_| 1.0);
    let rows = once.lines().skip(1).enumerate().map(|(row, line)| format!("{line},s{row}\n").repeat(9));
    let repeated = format!("z,x,y,who\n{}", rows.collect::<String>());
    let widths =
        [(once, Comparison::default()), (repeated, Comparison::default().id("who"))].map(|(text, comparison)| {
            let [low, _, high] = contrast(&adjusted(&text, comparison, &[]).unwrap());
            high - low
        });
    assert!(widths[1] > 0.7 * widths[0], "{widths:?}");
}

#[test]
fn an_extrapolation_is_refused() {
    let text = table("z,x,y", 400, 5, |_, random| {
        let z = normal(random);
        format!("{z:.3},{},{:.3}", z > 0.0, z + normal(random))
    });
    assert!(adjusted(&text, Comparison::default(), &[]).unwrap_err().to_string().contains("extrapolation"));
}

#[test]
fn intervals_hold_about_as_often_as_they_say() {
    // So few rows get only linear regressions, which are quick. The benchmark has larger studies.
    let weak = |rows, seed| treated(rows, seed, |_| 0.2);
    for (simulate, truth) in [(weak as fn(usize, u64) -> String, 0.2), (linear, 2.0)] {
        let held = for_seeds(200, |seed| {
            let [low, _, high] = contrast(&adjusted(&simulate(58, seed), Comparison::default(), &[]).ok()?);
            (low..=high).contains(&truth).then_some(())
        });
        assert!((164..=194).contains(&held.len()), "{} of 200 hold {truth}", held.len());
    }
}

#[test]
fn a_trial_is_adjusted_for_nothing_and_a_subgroup_counts_its_own_cases() {
    let text = table("z,x,y", 400, 5, |row, random| {
        let x = u8::from(random.random_bool(0.5));
        format!("{},{x},{:.3}", u8::from(row % 4 == 0), 2.0 * f64::from(x) + normal(random))
    });
    let (options, header) = (Options::default(), ["z", "x", "y"]);
    let rows = text.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>());
    let (network, cases) =
        bnquery::variables_of(&bnquery::Cases::table(&header, rows), &["none", "x", "y"], &options).unwrap();
    let comparison = Comparison::default().adjust(["none".to_owned()]);
    let trial = bnquery::effect_with("x", "y", Some(&cases), &comparison, &Evidence::new(&network), &options).unwrap();
    assert!(trial.adjusted_for.is_empty());
    assert_close(&contrast(&trial)[1..2], &[2.0], 0.25, ());
    assert_eq!(adjusted(&text, Comparison::default(), &[("z", "1")]).unwrap().cases, Some(100.0));
}
