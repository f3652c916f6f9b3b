//! Solvers that misbehave, and disks and pipes that fail.

use std::process::Stdio;

use crate::harness::{PROVE, Run, Sandbox, eventually};

/// A script that answers `check-sat`, `get-value` and `get-unsat-assumptions` in fixed ways.
fn answering(check: &str, value: &str, core: &str) -> String {
    format!(
        "while read -r line; do case $line in '(check-sat'*) {check};; '(get-value'*) {value};; '(get-unsat'*) {core};; esac; done"
    )
}

/// A script that passes a real solver's replies through a `sed` command.
fn tampering(edit: &str) -> String {
    format!("$REAL | sed -u '{edit}'")
}

#[test]
fn no_faulty_solver_gets_a_false_claim_through_or_outlives_us() {
    let scripts = [
        answering("echo '(error \"oops\")'; echo unsat", ":", "echo '()'"),
        answering("echo 'Error: oops' >&2; echo unsat", ":", "echo '()'"),
        answering("echo unsat", ":", "echo '()'"),
        answering("echo unknown", ":", ":"),
        answering("echo sat", "echo '((x0 0.5))'", ":"),
        answering("kill -s SEGV $$", ":", ":"),
        "exit 0".into(),
        "cat > /dev/null".into(),
        "sleep 600".into(),
        "sleep 600 & sleep 600 & wait".into(),
        "yes unsat".into(),
        "yes '(' | tr -d '\\n'".into(),
        "yes noise >&2".into(),
        tampering("s/^([afu][0-9].*)$/()/"),
        tampering("s/^([afu][0-9].*)$/(stranger)/"),
        tampering("s/\\([xm][0-9]*\\) [0-9.]*)/\\1 77)/g"),
    ];
    for script in scripts {
        let sandbox = Sandbox::new();
        sandbox.fake_solver(&script);
        let proved = sandbox.prove("examples/shuttle.net --invariant 'crates != 9' --solver fake --global-timeout 0.4 --no-lemmas --methods pdr-reach state-equation backward");
        assert!(
            matches!(
                (proved.verdicts()[0], proved.code),
                ("FALSE", Some(0)) | ("CANNOT_COMPUTE", Some(3))
            ),
            "{script}: {proved:?}"
        );
        let checked = sandbox.check("examples/socks.net --invariant 'drawer >= 1' --solver fake --timeout 0.4 --certificates certificates/forged/socks-not-inductive.cert");
        assert!(
            matches!(
                (checked.verdicts()[0], checked.code),
                ("INVALID", Some(1)) | ("UNKNOWN", Some(3))
            ),
            "{script}: {checked:?}"
        );
        assert!(!checked.stdout.contains("77"), "a false model is never shown: {checked:?}");
        eventually("no process is left", || sandbox.processes() == 0);
    }
}

#[test]
fn a_solver_that_never_reads_cannot_block_a_large_query() {
    let ring: String =
        (0..5000).map(|at| format!("tr t{at} p{at} -> p{}\n", (at + 1) % 5000)).collect();
    let sandbox = Sandbox::with("ring.net", format!("pl p0 (1)\n{ring}"));
    sandbox.fake_solver("sed -u '/check-sat/q' > /dev/null; echo sat; sleep 600");
    sandbox.prove("ring.net --invariant 'p1 + p2 <= 1' --solver fake --methods state-equation --timeout 0.5").gives(3, "CANNOT_COMPUTE");
}

#[test]
fn replies_may_come_a_byte_at_a_time() {
    let sandbox = Sandbox::new();
    sandbox.fake_solver("$REAL | dd bs=1 2> /dev/null");
    assert_eq!(sandbox.certified("examples/socks.net --invariant 'drawer >= 1' --solver fake --methods pdr-reach-saturated --no-lemmas"), ["TRUE"]);
}

#[test]
fn a_crashed_solver_is_restarted_a_few_times_and_then_replaced() {
    let (sandbox, question) = (
        Sandbox::new(),
        "examples/socks.net --invariant 'drawer >= 1' --methods pdr-reach --jobs 1",
    );
    sandbox.fake_solver("[ -e crashed ] && exec $REAL; touch crashed; exit 9");
    sandbox.prove(&format!("{question} --solver fake")).gives(0, "TRUE").gives(0, "restarting it");
    sandbox.fake_solver("echo x >> starts; exit 9");
    sandbox.prove(&format!("{question} --solver fake")).gives(3, "giving it up");
    assert_eq!(sandbox.read("starts").lines().count(), 3);
    sandbox.prove(question).gives(0, "TRUE").gives(0, "moving to yices");
}

#[test]
fn check_proof_catches_a_solver_that_lies_only_to_the_prover() {
    let sandbox = Sandbox::new();
    let liar = "n=0; ".to_owned()
        + &answering("n=$((n + 1)); [ $n = 1 ] && echo sat || echo unsat", ":", "echo '()'");
    sandbox.fake_solver(&format!("[ -e lied ] && exec $REAL; touch lied; {liar}"));
    let run = sandbox.prove("examples/shuttle.net --reachable 'crates = 9' --solver fake --methods state-equation --jobs 1 --check-proof");
    run.gives(1, "FORMULA reachable CANNOT_COMPUTE").gives(1, "its certificate is invalid");
}

#[test]
fn a_verdict_is_not_claimed_unless_its_certificate_is_stored() {
    let sandbox = Sandbox::with("file", "");
    let question = "examples/forks.lola --deadlock --certificates";
    assert_eq!(
        sandbox
            .prove(&format!("{question} file/proofs"))
            .gives(2, "file/proofs: cannot write certificates")
            .stdout,
        ""
    );
    let full_disk =
        Run::of(&mut sandbox.command(
            "/bin/sh",
            &format!("-c 'ulimit -f 0; exec \"$0\" {question} proofs' {PROVE}"),
        ));
    assert_eq!(full_disk.gives(2, "cannot write certificates").stdout, "");
    assert!(sandbox.list("proofs").is_empty(), "no half-written file is left");
}

#[test]
fn an_earlier_certificate_is_set_aside_and_not_taken_for_this_runs() {
    let (sandbox, question) = (Sandbox::new(), "examples/socks.net --invariant 'drawer >= 1'");
    sandbox.certified(question);
    sandbox
        .prove(&format!("{question} --methods pdr-cov --certificates proofs"))
        .gives(3, "CANNOT_COMPUTE");
    sandbox.check(&format!("{question} --certificates proofs")).gives(3, "MISSING");
    assert_eq!(sandbox.list("proofs"), ["invariant.cert.old"]);
    sandbox.certified(question);
    assert_eq!(sandbox.list("proofs"), ["invariant.cert"]);
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Run::of(
        Sandbox::new()
            .command(PROVE, "examples/forks.lola --deadlock")
            .stdout(writer)
            .stderr(Stdio::piped()),
    );
    assert_eq!((run.code, run.stderr.as_str()), (Some(141), ""));
}
