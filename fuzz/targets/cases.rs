//! Any bytes, as a file of cases, are scored, learned from and tracked, or refused.
#![no_main]

use std::sync::LazyLock;

use bnquery::internal::{Batch, Shard, Task};
use bnquery::{Cases, Evidence, Learning, Network, Options, Tracking};

static ASIA: LazyLock<Network> =
    LazyLock::new(|| Network::from_bytes(include_bytes!("../../networks/asia.bif")).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let cases = std::env::temp_dir().join(format!("bnquery-fuzz-{}", std::process::id()));
    std::fs::write(&cases, bytes).unwrap();
    let batch = Batch {
        task: Task::Posteriors { probability: true },
        queries: &["lung"],
        cases: &Cases::file(&cases),
        plot: None,
        json: None,
        warnings: true,
        out: None,
        resume: false,
        shard: Shard::WHOLE,
    };
    let _ = batch.run(&Evidence::new(&ASIA), &Options::default(), std::io::sink(), |_| {});
    let learning = Learning::default().max_iterations(3).max_parents(2);
    let brief = Options::default().time_limit(Some(std::time::Duration::from_millis(20)));
    let _ = bnquery::fit(&ASIA, &Cases::file(&cases), &learning, &brief);
    let in_time = learning.clone().continuous(true).id("pump").time("day");
    for learning in [learning.clone(), learning.continuous(true), in_time] {
        let Ok(learned) = bnquery::learn(&Cases::file(&cases), &learning, &brief) else { continue };
        assert!(learned.log_likelihood.is_none_or(f64::is_finite));
        if let Some(step) = learned.network.transition() {
            let tracking = Tracking::default().id("pump").time("day").query(step.variables()[0].name()).ahead(1);
            let _ = bnquery::track(&learned.network, &Cases::file(&cases), &tracking, &brief);
        }
    }
    std::fs::remove_file(cases).unwrap();
});
