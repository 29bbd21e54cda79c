//! Any bytes are refused, or give a network whose marginals are distributions and whose utility is a number.
#![no_main]

use bnquery::{Error, Evidence, Network, Options};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(network) = Network::from_bytes(bytes) else { return };
    if network.variables().iter().map(|variable| variable.states().len().max(2) as f64).product::<f64>() < 1e5 {
        if let Ok(strategy) = bnquery::decide(&[], &Evidence::new(&network), &Options::default()) {
            assert!(strategy.expected_utility.is_finite());
        }
        let marginals = match bnquery::marginals(&Evidence::new(&network), &Options::default()) {
            Err(Error::Impossible { .. }) if network.is_markov() => return,
            Err(Error::Input(_)) if network.variables().iter().any(|variable| variable.is_decision()) => return,
            // Slopes may multiply to more than a float holds.
            Err(Error::Input(_)) if network.variables().iter().any(|variable| variable.is_continuous()) => return,
            marginals => marginals.unwrap(),
        };
        for estimate in marginals.estimates {
            match estimate.mixture {
                Some(mixture) => assert!(mixture.mean.is_finite() && mixture.sd.is_finite()),
                None => assert!((estimate.posterior.unwrap().iter().sum::<f64>() - 1.0).abs() < 1e-9),
            }
        }
    }
});
