//! Known verdicts and known certificates, on each solver.

use crate::harness::{SOLVERS, Sandbox, table};

fn question(net: &str, flag: &str, formula: &str) -> String {
    shlex::try_join([net, flag, formula].into_iter().filter(|word| !word.is_empty())).unwrap()
}

#[test]
fn every_case_gets_its_verdict_with_a_certificate() {
    let sandbox = Sandbox::new();
    for (row, solver) in
        table("tests/cases/verdicts.tsv").iter().flat_map(|row| SOLVERS.map(|solver| (row, solver)))
    {
        let question = question(&format!("tests/cases/nets/{}", row[0]), &row[1], &row[2]);
        let verdict = &sandbox.certified(&format!("{question} --solver {solver}"))[0];
        assert_eq!(*verdict, row[3], "{row:?} on {solver}");
    }
}

#[test]
fn every_case_certificate_gets_its_result() {
    let sandbox = Sandbox::new();
    for (row, solver) in table("tests/cases/certificates.tsv")
        .iter()
        .flat_map(|row| SOLVERS.map(|solver| (row, solver)))
    {
        let question = question(&format!("tests/cases/nets/{}", row[1]), &row[2], &row[3]);
        let run = sandbox.check(&format!(
            "{question} --certificates tests/cases/certificates/{} --solver {solver}",
            row[0]
        ));
        let result = run.verdicts()[0];
        assert!(row[4].split('|').any(|allowed| allowed == result), "{row:?} on {solver}: {run:?}");
        assert_eq!(
            run.code,
            ["VALID", "INVALID", "", "UNKNOWN"]
                .iter()
                .position(|&word| word == result)
                .map(|code| code as i32)
        );
    }
}

#[test]
fn every_shipped_certificate_is_listed_and_gets_its_result() {
    let (sandbox, index) = (Sandbox::new(), table("certificates/index.tsv"));
    assert_eq!(
        index.len(),
        sandbox.list("certificates/valid").len() + sandbox.list("certificates/forged").len()
    );
    for row in index {
        let question = question(&format!("examples/{}", row[1]), &row[2], &row[3]);
        let run = sandbox
            .check(&format!("{question} --certificates certificates/{} --solver all", row[0]));
        run.gives(row[0].starts_with("forged").into(), &format!(" {}", row[4]));
    }
}

#[test]
fn each_method_proves_and_refutes_on_each_solver() {
    let sandbox = Sandbox::new();
    for method in ["pdr-cov", "PDR-REACH", "pdr-reach-saturated", "state-equation", "backward"] {
        for solver in SOLVERS {
            let verdict = |question| {
                sandbox.certified(&format!(
                    "{question} --methods {method} --solver {solver} --no-lemmas"
                ))
            };
            assert_eq!(
                verdict("examples/mutex.net --reachability critical_a,critical_b"),
                ["FALSE"],
                "{method}"
            );
            assert_eq!(
                verdict("examples/shuttle.net --invariant 'crates <= 7'"),
                ["FALSE"],
                "{method}"
            );
            assert_eq!(verdict("examples/writers.spec"), ["FALSE"], "{method}");
            assert_eq!(
                verdict("examples/writers.spec --reachable 'idle >= 9 and writing >= 1'"),
                ["TRUE"],
                "{method}"
            );
        }
    }
}

#[test]
fn saturation_finds_congruences_and_compact_traces() {
    let sandbox = Sandbox::new();
    for solver in SOLVERS {
        let verdict = |question| {
            sandbox.certified(&format!(
                "{question} --methods pdr-reach-saturated --no-lemmas --solver {solver}"
            ))
        };
        assert_eq!(verdict("examples/socks.net --invariant 'drawer >= 1'"), ["TRUE"]);
        assert_eq!(
            verdict("examples/shuttle.net --reachable 'crates = 3000000 and site = 1'"),
            ["TRUE"]
        );
        assert!(sandbox.read("proofs/reachable.cert").len() < 300);
    }
}

#[test]
fn pdr_cov_declines_what_is_not_monotonic() {
    let sandbox = Sandbox::new();
    sandbox
        .prove("examples/socks.net --invariant 'drawer >= 1' --methods pdr-cov")
        .gives(3, "CANNOT_COMPUTE")
        .gives(3, "not a coverability property");
    sandbox
        .prove("examples/turnstile.net --reachable 'hall >= 2' --methods pdr-cov")
        .gives(3, "inhibitor arcs");
}

#[test]
fn a_guess_that_backward_search_refutes_supports_nothing() {
    // The goal lies behind a lock that random walks do not open, so the first guesses are wrong.
    let stage = |at: usize| {
        format!("tr on{at} s{at} -> s{} tr off{at} s{at} -> s0 tr drop{at} s{at} ->\n", at + 1)
    };
    let sandbox = Sandbox::with(
        "lock.net",
        format!("pl s0 (1)\n{}", (0..150).map(stage).collect::<String>()),
    );
    assert_eq!(sandbox.certified("lock.net --reachability s150 --methods backward"), ["TRUE"]);
    assert_eq!(
        sandbox.certified("lock.net --reachability s150,s149 --methods backward"),
        ["FALSE"]
    );
}

#[test]
fn every_input_that_is_easy_to_misread_gets_a_result_that_it_allows() {
    let sandbox = Sandbox::new();
    for name in sandbox.list("tests/cases/reported") {
        sandbox.write(&name, sandbox.read(&format!("tests/cases/reported/{name}")));
    }
    for row in table("tests/cases/reported.tsv") {
        let (run, allowed) = (sandbox.prove(&row[0]), Vec::from_iter(row[1].split('|')));
        if run.code == Some(2) {
            assert!(allowed.contains(&"refused"), "{row:?}: {run:?}");
        } else if !(allowed.contains(&"warned") && run.stderr.contains("warning:")) {
            assert!(
                allowed.contains(&sandbox.certified(&row[0]).join(" ").as_str()),
                "{row:?}: {run:?}"
            );
        }
    }
}

#[test]
fn every_file_as_an_editor_saves_it_gets_a_result_that_it_allows() {
    for row in table("tests/cases/dialects.tsv") {
        let sandbox = Sandbox::new();
        for name in row[0].split(' ').filter(|word| sandbox.path(DIALECTS).join(word).is_file()) {
            sandbox.write(name, sandbox.read(&format!("{DIALECTS}/{name}")));
        }
        let (run, allowed) = (sandbox.prove(&row[0]), Vec::from_iter(row[1].split('|')));
        if run.code == Some(2) {
            assert!(allowed.contains(&"refused"), "{row:?}: {run:?}");
            assert!(has_match(&row[2], &run.stderr), "{row:?}: {run:?}");
        } else {
            let is_warned = allowed.contains(&"warned") && run.stderr.contains("warning:");
            let verdicts = sandbox.certified(&row[0]).join(" ");
            assert!(is_warned || allowed.contains(&verdicts.as_str()), "{row:?}: {run:?}");
        }
    }
}

const DIALECTS: &str = "tests/cases/dialects";

/// The table's patterns are Python's.
fn has_match(pattern: &str, text: &str) -> bool {
    let search = "import re, sys; sys.exit(not re.search(*sys.argv[1:]))";
    let mut python = std::process::Command::new("python3");
    python.args(["-c", search, pattern, text]).status().unwrap().success()
}
