//! `bnquery`: questions about Bayesian networks.

fn main() -> std::process::ExitCode {
    bnquery::internal::commands::bnquery::run(std::env::args_os().collect()).into()
}
