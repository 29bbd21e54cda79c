//! `aseo`: the k best answer sets of a clingo program.

fn main() {
    bnquery::internal::commands::aseo::run(std::env::args_os().collect());
}
