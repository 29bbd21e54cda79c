//! The architecture page against the code.

use std::path::{Path, PathBuf};

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) if path.extension().is_some_and(|ending| ending == "rs") => vec![path.to_owned()],
        Err(_) => Vec::new(),
    }
}

#[test]
fn a_module_uses_only_those_above_it() {
    let page = std::fs::read_to_string("docs/architecture.md").unwrap();
    let rows =
        page.lines().skip_while(|line| !line.starts_with("| In `src/`")).skip(2).take_while(|line| !line.is_empty());
    let modules: Vec<&str> =
        rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2)).collect();
    for file in rust_files(Path::new("src")).into_iter().filter(|file| !file.ends_with("lib.rs")) {
        let own = Path::new(file.iter().nth(1).unwrap()).file_stem().unwrap();
        let place = modules.iter().position(|module| *module == own).unwrap_or_else(|| panic!("{own:?} is not listed"));
        let text = std::fs::read_to_string(&file).unwrap();
        for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            for later in &modules[place + 1..] {
                assert!(!line.contains(&format!("crate::{later}")), "{}: {line}", file.display());
            }
            assert!(!line.contains("unsafe {") || file.starts_with("src/aseo/clingo"), "{}: {line}", file.display());
        }
    }
}
