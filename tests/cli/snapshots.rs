//! The command line and the generated queries, word for word.

use insta::assert_snapshot;

use crate::harness::{Run, SOLVERS, Sandbox};

#[test]
fn help() {
    let sandbox = Sandbox::new();
    assert_snapshot!("prove_help", sandbox.prove("--help").stdout);
    assert_snapshot!("check_help", sandbox.check("--help").stdout);
    assert_snapshot!("compare_help", sandbox.prove("compare --help").stdout);
}

#[test]
fn session() {
    let sandbox = Sandbox::with("bad.net", "pl p (1)\ntr t p*x -> q\n");
    let session = [
        "smpt-prove examples/socks.net --invariant 'drawer >= 1' --methods pdr-reach --certificates proofs --show-proof",
        "smpt-check examples/socks.net --invariant 'drawer >= 1' --methods pdr-reach --certificates proofs --show-proof",
        "smpt-check examples/socks.net --deadlock --certificates proofs",
        "smpt-prove -n examples/workflow --reachable final --methods walk --seed 1 --show-model --check-proof",
        "smpt-prove examples/workflow --invariant '{ready to ship} <= 2' --methods state-equation --show-proof --jobs 1",
        "smpt-prove examples/shuttle.net --reachable 'crates = 3000' --methods state-equation --show-model --jobs 1",
        "smpt-prove info examples/turnstile.net",
        "smpt-prove info examples/workflow --json",
        "smpt-prove examples/turnstile.net --dot",
        "smpt-prove export --to horn examples/socks.net --invariant 'drawer >= 1'",
        "smpt-prove examples/mutex.net --invariant 'lock + critcal_a <= 1'",
        "smpt-prove export --to horn examples/mutex.net",
        "smpt-prove examples/handshake.net --sound",
        "smpt-prove bad.net --deadlock",
        "smpt-prove missing.net --deadlock",
        "smpt-prove examples/mutex.net --deadlock --solver z4",
        "smpt-prove examples/mutex.net --deadlock --auto-reduce",
        "smpt-prove examples/mutex.net --deadlock --methods BMC",
        "smpt-prove examples/mutex.net --deadlock --timeout soon",
    ];
    let transcript = session.map(|line| {
        let (program, arguments) = line.split_once(' ').unwrap();
        let Run { code, stdout, stderr } = if program == "smpt-prove" {
            sandbox.prove(arguments)
        } else {
            sandbox.check(arguments)
        };
        let stderr: String = stderr.lines().map(|line| format!("! {line}\n")).collect();
        format!("$ {line}\n{stdout}{stderr}exit {}\n", code.unwrap())
    });
    assert_snapshot!(transcript.join("\n"));
}

/// The transcripts in a folder, each of which the solver must replay without complaint.
fn transcripts(sandbox: &Sandbox, folder: &str, solver: &str) -> String {
    let flags = if solver == "z3" { "" } else { "--incremental" };
    let replayed = |name: &String| {
        let replay = Run::of(
            &mut sandbox.command(sandbox.solver_path(solver), &format!("{flags} {folder}/{name}")),
        );
        assert!(!replay.gives(0, "sat").stdout.contains("error"), "{replay:?}");
        format!("; {name}\n{}", sandbox.read(&format!("{folder}/{name}")))
    };
    sandbox.list(folder).iter().map(replayed).collect()
}

#[test]
fn queries() {
    for solver in SOLVERS {
        let (sandbox, question) = (
            Sandbox::new(),
            format!("examples/socks.net --invariant 'drawer >= 1' --solver {solver} --jobs 1"),
        );
        sandbox
            .prove(&format!("{question} --methods pdr-reach --dump-smt prover"))
            .gives(0, "TRUE");
        assert_snapshot!(
            format!("prover_queries_{solver}"),
            transcripts(&sandbox, "prover", solver)
        );
        sandbox
            .check(&format!(
                "{question} --certificates certificates/valid/socks-odd.cert --dump-smt checker"
            ))
            .gives(0, "VALID");
        assert_snapshot!(
            format!("checker_queries_{solver}"),
            transcripts(&sandbox, "checker", solver)
        );
    }
}
