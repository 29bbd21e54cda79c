//! The two commands, which the binaries and the Python package both run. Nothing else prints or exits.

pub mod aseo;
pub mod bnquery;
