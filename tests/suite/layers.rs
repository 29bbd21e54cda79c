//! The architecture page against the code.

use std::collections::{BTreeMap, BTreeSet};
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

/// The first name of each path that follows `prefix` in the code, as in `prefix{one::A, two}`.
fn names_after(prefix: &str, text: &str) -> Vec<String> {
    let code: String = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
    let code = code.split("#[cfg(test)]").next().unwrap();
    let first_name = |path: &str| path.trim().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
    let mut names: Vec<String> = Vec::new();
    for (at, _) in code
        .match_indices(prefix)
        .filter(|(at, _)| !code[..*at].ends_with(|c: char| c == ':' || c.is_alphanumeric() || c == '_'))
    {
        let rest = &code[at + prefix.len()..];
        match rest.strip_prefix('{') {
            Some(list) => names.extend(list.split('}').next().unwrap().split(',').map(first_name)),
            None => names.push(first_name(rest)),
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

type Uses = BTreeMap<String, BTreeSet<String>>;

fn stem(path: &Path) -> String {
    path.file_stem().unwrap().to_string_lossy().into_owned()
}

/// Which of a folder's modules each one uses, also through what the folder's own file hands on.
fn uses_within(folder: &Path, root: &Path) -> Uses {
    let entries: Vec<PathBuf> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    let (own, modules): (Vec<_>, Vec<_>) =
        entries.iter().partition(|path| ["mod", "lib", "main"].contains(&&*stem(path)));
    let own = own.first().map_or(String::new(), |path| std::fs::read_to_string(path).unwrap());
    let mut homes = BTreeMap::new();
    for module in &modules {
        for name in names_after(&format!("use {}::", stem(module)), &own).into_iter().chain([stem(module)]) {
            homes.insert(name, stem(module));
        }
    }
    let absolute: String =
        folder.strip_prefix(root).unwrap().iter().map(|part| format!("{}::", part.display())).collect();
    let mut uses = Uses::new();
    for module in modules {
        for file in rust_files(module) {
            let depth = file.strip_prefix(folder).unwrap().iter().count() - usize::from(stem(&file) == "mod");
            let text = std::fs::read_to_string(&file).unwrap();
            let names =
                [format!("crate::{absolute}"), "super::".repeat(depth)].map(|prefix| names_after(&prefix, &text));
            let used = names.iter().flatten().filter_map(|name| homes.get(name)).filter(|home| **home != stem(module));
            uses.entry(stem(module)).or_default().extend(used.cloned());
        }
    }
    uses
}

/// What is left once every module that uses nothing, or that nothing uses, is taken away, again and again.
fn circles(mut uses: Uses) -> Uses {
    loop {
        let before = uses.clone();
        for used in uses.values_mut() {
            used.retain(|other| before.contains_key(other));
        }
        uses.retain(|module, used| !used.is_empty() && before.values().any(|users| users.contains(module)));
        if uses == before {
            return uses;
        }
    }
}

#[test]
fn no_folder_is_crowded_or_has_a_circle() {
    let mut found = Vec::new();
    for root in ["src", "python/src"].map(Path::new) {
        let folders: BTreeSet<PathBuf> =
            rust_files(root).iter().map(|file| file.parent().unwrap().to_owned()).collect();
        for folder in folders {
            let uses = uses_within(&folder, root);
            assert!(uses.len() <= 18, "{} has {} modules", folder.display(), uses.len());
            found.push((folder, circles(uses)));
        }
    }
    found.retain(|(_, circles)| !circles.is_empty());
    assert!(found.is_empty(), "{found:?}");
    let both_ways = Uses::from([("a".into(), ["b".into()].into()), ("b".into(), ["a".into()].into())]);
    assert_eq!(circles(both_ways).len(), 2);
}

#[test]
fn the_python_package_has_no_circle() {
    let mut uses = Uses::new();
    for file in std::fs::read_dir("python/bnquery").unwrap().map(|entry| entry.unwrap().path()) {
        if file.extension().is_some_and(|ending| ending == "py") {
            let text = std::fs::read_to_string(&file).unwrap();
            let imports = text.lines().filter_map(|line| line.trim().strip_prefix("from bnquery"));
            let words = imports.flat_map(|line| {
                line.split(|c: char| !c.is_alphanumeric() && c != '_').take(if line.starts_with('.') {
                    2
                } else {
                    usize::MAX
                })
            });
            uses.insert(stem(&file), words.map(str::to_owned).collect());
        }
    }
    assert!(uses["network"].contains("results"));
    assert_eq!(circles(uses), Uses::new());
}
