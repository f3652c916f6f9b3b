//! The contest's harness, BenchExec, manuals, and the library as a dependency.

use std::path::Path;

use crate::harness::{PROVE, Run, Sandbox, project};

fn path_with_our_programs() -> String {
    format!("{}:{}", Path::new(PROVE).parent().unwrap().display(), std::env::var("PATH").unwrap())
}

#[test]
fn the_contest_script_answers_or_declines() {
    let sandbox = Sandbox::new();
    sandbox.write("model.pnml", sandbox.read("examples/workflow/model.pnml"));
    let examine = |name: &str| {
        let mut script = sandbox.command(project("integrations/BenchKit_head.sh"), "");
        Run::of(
            script
                .env("PATH", path_with_our_programs())
                .env("BK_EXAMINATION", name)
                .env("BK_TIME_CONFINEMENT", "60"),
        )
    };
    examine("OneSafe").gives(0, "FORMULA OneSafe FALSE TECHNIQUES");
    examine("CTLFireability").gives(0, "DO_NOT_COMPETE");
    examine("UpperBounds").gives(0, "CANNOT_COMPUTE");
    sandbox.write("iscolored", "TRUE\n");
    examine("OneSafe").gives(0, "DO_NOT_COMPETE");
}

#[test]
fn benchexec_reads_our_results() {
    let sandbox = Sandbox::with("output", "FORMULA a TRUE TECHNIQUES WALK\n");
    let mut tester = sandbox.command(project(".solvers/bin/python"), "-B -m benchexec.test_tool_info integrations.smpt_benchexec --no-container --tool-output output");
    let run = Run::of(tester.env("PATH", path_with_our_programs()).env("PYTHONPATH", project("")));
    run.gives(0, env!("CARGO_PKG_VERSION")).gives(0, "“true”");
    assert!(!run.stderr.contains("Traceback"), "{run:?}");
}

#[test]
fn manuals_go_where_man_and_the_shells_look() {
    let sandbox = Sandbox::new();
    sandbox.prove("manuals share").gives(0, "");
    assert!(sandbox.read("share/man/man1/smpt-check.1").contains("certificates"));
    assert!(sandbox.read("share/man/man1/smpt-prove-compare.1").contains("slurm"));
    assert!(sandbox.read("share/zsh/site-functions/_smpt-prove").contains("--invariant"));
    Run::of(&mut sandbox.command("bash", "-n share/bash-completion/completions/smpt-check.bash"))
        .gives(0, "");
}

#[test]
fn the_library_reports_bad_input_and_forged_certificates() {
    let load = |formula: &str| {
        smpt::Problem::load(project("examples/socks.net"), &smpt::Query::Invariant(formula.into()))
    };
    assert!(load("drawr >= 1").unwrap_err().to_string().contains("did you mean `drawer`?"));
    let forged = std::fs::read_to_string(project("certificates/forged/socks-even.cert")).unwrap();
    let audit =
        smpt::check(&load("drawer >= 1").unwrap(), "invariant", &forged, &smpt::Options::default())
            .unwrap();
    assert_eq!(audit, smpt::Audit::Invalid("initiality fails at the marking drawer = 1".into()));
}
