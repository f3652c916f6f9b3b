//! Each part of the code uses only the parts that `docs/architecture.md` allows it.

use std::collections::BTreeSet;
use std::path::Path;

use walkdir::WalkDir;

/// Each may use those before it. `check` and `prove` share a place, so neither may use the other.
const PARTS: [&[&str]; 13] = [
    &["threads", "model"],
    &["smt", "certificate"],
    &["coloured"],
    &["input"],
    &["check", "prove"],
    &["setup"],
    &["problem"],
    &["runner"],
    &["api", "page"],
    &["console"],
    &["compare"],
    &["cli"],
    &["lib"],
];

const PROVER_PARTS: [&[&str]; 9] = [
    &["logic"],
    &["net"],
    &["reduce"],
    &["proof"],
    &["engines"],
    &["questions"],
    &["scheduler"],
    &["colours"],
    &["mod"],
];

/// The paths from the crate's root that a file names, cut to their first two modules.
fn uses(module: &[&str], text: &str) -> BTreeSet<Vec<String>> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: Vec<_> = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.join("\n");
    let paths = code.split(|c: char| !(c.is_alphanumeric() || "_:{".contains(c)));
    let resolved = |path: &str| {
        let mut names = path.trim_start_matches('{').split("::").peekable();
        let mut absolute = match *names.peek()? {
            "crate" => names.next().map(|_| Vec::new())?,
            "super" => module.to_vec(),
            _ => return None,
        };
        while names.next_if_eq(&"super").is_some() {
            absolute.pop();
        }
        Some(absolute.into_iter().chain(names).take(2).map(str::to_owned).collect())
    };
    paths.filter(|path| path.contains("::")).filter_map(resolved).collect()
}

/// A name that is no part, such as a list in braces, could hide any use.
fn may_use(layers: &[&[&str]], user: &str, used: &str) -> bool {
    let layer = |part: &str| layers.iter().position(|layer| layer.contains(&part));
    user == used || layer(used).is_some() && layer(used) < layer(user)
}

#[test]
fn every_part_uses_only_the_parts_below_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut seen = 0;
    for entry in WalkDir::new(&source).into_iter().map(Result::unwrap) {
        let relative = entry.path().strip_prefix(&source).unwrap().to_str().unwrap();
        let Some(stem) = relative.strip_suffix(".rs") else { continue };
        if stem.contains("test") || stem.starts_with("differential") {
            continue;
        }
        let file: Vec<_> = stem.split('/').collect();
        let module = file.strip_suffix(&["mod"]).unwrap_or(&file);
        for used in uses(module, &std::fs::read_to_string(entry.path()).unwrap()) {
            assert!(may_use(&PARTS, file[0], &used[0]), "{relative} uses {used:?}");
            if file[0] == "prove" && used[0] == "prove" {
                assert!(may_use(&PROVER_PARTS, file[1], &used[1]), "{relative} uses {used:?}");
            }
            seen += 1;
        }
    }
    assert!(seen > 300, "only {seen} uses were found");
}

#[test]
fn a_use_against_the_layers_is_found() {
    let found = uses(
        &["prove", "net", "moves"],
        "use super::super::engines::Goal;\nuse crate::{check, cli};",
    );
    assert!(found.contains(&vec!["prove".to_owned(), "engines".to_owned()]));
    assert!(!may_use(&PROVER_PARTS, "net", "engines") && may_use(&PROVER_PARTS, "engines", "net"));
    assert!(!may_use(&PARTS, "prove", "check") && !may_use(&PARTS, "cli", "{check"));
}
