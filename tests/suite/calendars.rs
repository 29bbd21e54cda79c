//! Time as people write it.

use bnquery::{Learning, Options, Tracking};

use crate::support::assert_close;
use crate::support::tables::{cases, normal, table};

/// Learns from these times, and returns those of the next two steps.
fn next_times(times: &[String]) -> Vec<String> {
    let text = table("when,x", times.len(), 0, |row, random| format!("{},{:.3}", times[row], normal(random)));
    let network =
        bnquery::learn(&cases(&text), &Learning::default().time("when"), &Options::default()).unwrap().network;
    let network = bnquery::Network::from_bytes(network.to_model().to_json()).unwrap();
    let tracking = Tracking::default().query("x").ahead(2);
    let tracked = bnquery::track(&network, &cases(&text), &tracking, &Options::default()).unwrap();
    tracked.rows.iter().filter_map(|row| row.time().map(str::to_owned)).collect()
}

#[test]
fn forecasts_go_on_in_the_style_of_the_column() {
    let styles: [fn(usize) -> String; 9] = [
        |step| format!("{}Q{}", 2005 + step / 4, 1 + step % 4),
        |step| format!("{}{:02}", 2015 + step / 12, 1 + step % 12),
        |step| format!("{}-{:02}", 2015 + step / 12, 1 + step % 12),
        |step| (200_001 + step).to_string(),
        |step| (1_700_000_000 + 60 * step).to_string(),
        |step| (step as f64 / 10.0).to_string(),
        |step| format!("2023-05-{:02}T00:00:00+02:00", 1 + step),
        |step| {
            format!(
                "{}-{:02}-01 00:00:00+0{}:00",
                2024 + step / 12,
                1 + step % 12,
                1 + usize::from((3..10).contains(&(step % 12)))
            )
        },
        // The first of January 2024 was a Monday, and the first of February is day 32.
        |step| match 1 + 7 * ((step + 1) / 5) + (step + 1) % 5 {
            day @ ..32 => format!("2024-01-{day:02}"),
            day => format!("2024-02-{:02}", day - 31),
        },
    ];
    for style in styles {
        let times: Vec<String> = (0..26).map(style).collect();
        assert_eq!(next_times(&times[..24]), times[24..]);
    }
}

#[test]
fn a_second_of_jitter_is_no_step() {
    let time = |minute: usize| match minute % 3 {
        1 => format!("2024-02-01 08:{:02}:59", minute - 1),
        _ => format!("2024-02-01 08:{minute:02}:00"),
    };
    assert_eq!(next_times(&(0..30).map(time).collect::<Vec<_>>()), ["2024-02-01 08:30:00", "2024-02-01 08:31:00"]);
}

#[test]
fn a_season_is_found_with_a_calendar_and_without() {
    let truth = |step: usize| {
        50.0 + 0.2 * step as f64 + [0.0, 9.0, -4.0, 7.0, 1.0, -8.0, 3.0, 12.0, -6.0, 0.0, 5.0, -9.0][step % 12]
    };
    let styles: [fn(usize) -> String; 2] =
        [|step| format!("{}-{:02}", 2000 + step / 12, 1 + step % 12), |step| step.to_string()];
    for style in styles {
        let text = table("when,x", 144, 1, |step, random| {
            format!("{},{:.2}", style(step), truth(step) + 0.3 * normal(random))
        });
        let learned = bnquery::learn(&cases(&text), &Learning::default().time("when"), &Options::default()).unwrap();
        let tracking = Tracking::default().query("x").ahead(12);
        let tracked = bnquery::track(&learned.network, &cases(&text), &tracking, &Options::default()).unwrap();
        let means: Vec<f64> = (144..156).map(|row| tracked.values[[row, 0]]).collect();
        assert_close(&means, &(144..156).map(truth).collect::<Vec<_>>(), 1.2, style(0));
    }
}

#[test]
fn the_last_working_days_of_months_are_months_under_a_header_without_a_name() {
    let days =
        ["01-31", "02-28", "03-31", "04-28", "05-31", "06-30", "07-31", "08-31", "09-29", "10-31", "11-30", "12-29"];
    let folder = crate::support::command::Folder::new();
    folder.write(
        "log.csv",
        table("\"\",\"x\"", 12, 0, |row, random| format!("2023-{},{:.3}", days[row], normal(random))),
    );
    let learned = folder.run("bnquery learn --cases log.csv --lags 1 --out net.json --format json").exits(0).json();
    assert_eq!((&learned["cases"], &learned["columns"][1]["name"]), (&12.into(), &"x".into()));
    assert!(folder.read("net.json").contains(r#"{"months":1}"#));
}
