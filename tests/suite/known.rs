//! What the user knows is kept in learning: labels, zeros, the meaning of a hidden variable, and `--keep`.

use bnquery::{Learned, Learning, Model, Network, Options};
use rand::RngExt;

use crate::support::assert_close;
use crate::support::tables::{cases, normal, table};

fn fitted(network: &Network, text: &str, learning: &Learning) -> Learned {
    bnquery::fit(network, &cases(text), learning, &Options::default()).unwrap()
}

fn numbers(learned: &Learned, name: &str) -> Vec<f64> {
    let network = learned.network.transition().unwrap_or(&learned.network);
    let variable = network.variables().iter().find(|variable| variable.name() == name).unwrap();
    network.table(variable).or_else(|| network.regressions(variable)).unwrap().iter().copied().collect()
}

fn keeping(name: &str) -> Learning {
    Learning::default().keep(vec![name.to_owned()])
}

#[test]
fn a_few_labels_name_the_states_and_find_their_arcs() {
    for seed in 0..5 {
        let mut mode = 0;
        let text = table("speed,mode", 700, seed, |step, random| {
            mode = if random.random_bool(0.06) { (mode + random.random_range(1..3)) % 3 } else { mode };
            let label = if step % 12 == 0 { ["a", "b", "c"][mode] } else { "" };
            format!("{:.2},{label}", [6.0, 0.0, 3.0][mode] + normal(random))
        });
        let learned = bnquery::learn(&cases(&text), &Learning::default().lags(1), &Options::default()).unwrap();
        let model = learned.network.to_model();
        assert_eq!([&model.variables[0].parents, &model.variables[1].parents], [&["mode"], &["mode[-1]"]]);
        assert_close(&numbers(&learned, "speed"), &[6.0, 1.0, 0.0, 1.0, 3.0, 1.0], 0.35, seed);
    }
}

#[test]
fn a_weekly_value_keeps_its_past_and_weekly_noise_gets_none() {
    let mut level = 0.0;
    let text = table("day,rain,lab,noise", 1400, 1, |step, random| {
        level = 0.95 * level + normal(random);
        let weekly = if step % 7 == 0 { format!("{level:.2},{:.2}", normal(random)) } else { ",".to_owned() };
        format!("{step},{:.2},{weekly}", normal(random))
    });
    let learned = bnquery::learn(&cases(&text), &Learning::default().time("day"), &Options::default()).unwrap();
    assert_close(&numbers(&learned, "lab")[1..2], &[0.95], 0.03, "slope");
    assert_close(&numbers(&learned, "lab")[2..], &[1.0], 0.15, "sd");
    assert!(!learned.network.to_model().variables[2].parents.contains(&"noise[-1]".to_owned()));
}

#[test]
fn a_one_way_transition_stays_one_way() {
    let mut model = Model::new();
    model.add("worn", &["no", "yes"], &["worn[-1]"], [0.6, 0.4, 0.0, 1.0]).add_first_step("worn", &[], [0.5, 0.5]);
    model.add("noise", &["low", "high"], &["worn"], [0.6, 0.4, 0.4, 0.6]);
    let mut is_worn = false;
    let text = table("id,noise", 3000, 2, |row, random| {
        is_worn = (is_worn && row % 15 > 0) || random.random_bool(0.1);
        format!("{},{}", row / 15, if random.random_bool(if is_worn { 0.9 } else { 0.2 }) { "high" } else { "low" })
    });
    let learned = fitted(&model.build_dynamic(3).unwrap(), &text, &Learning::default().id("id"));
    assert_close(&numbers(&learned, "worn"), &[0.9, 0.1, 0.0, 1.0], 0.03, "worn");
    assert_eq!(numbers(&learned, "worn")[2], 0.0);
}

#[test]
fn hidden_states_keep_their_meaning_from_any_seed() {
    let text = table("a,b,c,size", 1500, 3, |_, random| {
        let is_ill = random.random_bool(0.25);
        let [a, b, c] = [0; 3].map(|_| if random.random_bool(if is_ill { 0.9 } else { 0.1 }) { "pos" } else { "neg" });
        format!("{a},{b},{c},{:.2}", 2.0 * f64::from(is_ill) + normal(random))
    });
    let mut model = Model::new();
    model.add("ill", &["no", "yes"], &[], [0.5, 0.5]);
    for test in ["a", "b", "c"] {
        model.add(test, &["neg", "pos"], &["ill"], [0.501, 0.499, 0.499, 0.501]);
    }
    let discrete = model.build().unwrap();
    let mixed = model.add_continuous("size", &["ill"], [0.0, 5.0, 0.01, 5.0]).build().unwrap();
    for (network, seed) in [&discrete, &mixed].into_iter().flat_map(|network| (0..4).map(move |seed| (network, seed))) {
        let learned =
            bnquery::fit(network, &cases(&text), &Learning::default(), &Options::default().seed(seed)).unwrap();
        assert_close(&numbers(&learned, "ill"), &[0.75, 0.25], 0.04, seed);
    }
}

#[test]
fn zeros_stay_unless_the_cases_show_them() {
    let mut model = Model::new();
    model.add("a", &["x", "y"], &[], [0.5, 0.5]).add("b", &["u", "v"], &["a"], [1.0, 0.0, 0.5, 0.5]);
    let network = model.add("c", &["p", "q"], &["b"], [1.0, 0.0, 0.5, 0.5]).build().unwrap();
    let learning = Learning::default();
    assert_eq!(numbers(&fitted(&network, "a,b,c\nx,u,p\ny,v,q\nx,,p", &learning), "b")[..2], [1.0, 0.0]);
    for text in ["a,b,c\nx,v,p\ny,u,p", "a,b,c\nx,,q\ny,u,p\ny,v,p"] {
        let learned = fitted(&network, text, &learning);
        assert!(
            numbers(&learned, "b")[1] > 0.1 && learned.warnings.iter().any(|doubt| doubt.kind() == "zeros_given_up")
        );
    }
    assert_eq!(numbers(&fitted(&network, "a,b,c\ny,v,p\ny,v,p", &keeping("b")), "b"), [1.0, 0.0, 0.5, 0.5]);
    let refusal = bnquery::fit(&network, &cases("a,b,c\nx,v,p"), &keeping("b"), &Options::default()).unwrap_err();
    assert!(refusal.to_string().contains("probability 0"), "{refusal}");
}

#[test]
fn a_hidden_number_keeps_its_scale() {
    let mut model = Model::new();
    model.add_continuous("level", &["level[-1]"], [0.0, 1.0, 5.0]).add_first_step("level", &[], [100.0, 100.0]);
    model.add_continuous("gauge", &["level"], [0.0, 1.0, 1.0]);
    let mut level = 120.0;
    let text = table("gauge", 1000, 4, |_, random| {
        level += normal(random);
        format!("{:.2}", level + 3.0 * normal(random))
    });
    let learned = fitted(&model.build_dynamic(3).unwrap(), &text, &Learning::default());
    assert_close(
        &[numbers(&learned, "level"), numbers(&learned, "gauge")].concat(),
        &[0.0, 1.0, 1.0, 0.0, 1.0, 3.0],
        0.25,
        "",
    );

    let mut model = Model::new();
    model.add_continuous("weight", &[], [50.0, 20.0]);
    for scale in ["a", "b", "c"] {
        model.add_continuous(scale, &["weight"], [0.0, 1.0, 2.0]);
    }
    let text = table("a,b,c", 2000, 5, |_, random| {
        let weight = 70.0 + 5.0 * normal(random);
        [weight, 3.0 + weight, 2.0 * weight].map(|mean| format!("{:.2}", mean + 3.0 * normal(random))).join(",")
    });
    let learned = fitted(&model.build().unwrap(), &text, &Learning::default());
    assert_close(&numbers(&learned, "weight"), &[70.0, 5.0], 0.5, "weight");
    assert_close(&numbers(&learned, "c")[1..2], &[2.0], 0.15, "c");
}

#[test]
fn keep_leaves_a_mean_and_learns_the_spread_about_it() {
    let network =
        Model::new().add_continuous("x", &[], [0.0, 1.0]).add_continuous("y", &["x"], [1.0, 2.0, 9.0]).build().unwrap();
    let text = "x,y\n0,4\n1,-1\n2,8\n3,3";
    assert_close(&numbers(&fitted(&network, text, &keeping("y:mean")), "y"), &[1.0, 2.0, 12.5_f64.sqrt()], 1e-12, "");
    assert_eq!(numbers(&fitted(&network, text, &keeping("y")), "y"), [1.0, 2.0, 9.0]);
    assert!(bnquery::fit(&network, &cases(text), &keeping("z"), &Options::default()).is_err());
}
