//! What users stored with a released version still opens.

use crate::harness::{SOLVERS, Sandbox, table};

#[test]
fn released_certificates_are_valid() {
    let sandbox = Sandbox::new();
    for row in table("tests/released/index.tsv") {
        sandbox
            .check(&format!("{} --certificates tests/released/certificates/{}", row[1], row[0]))
            .gives(0, &format!(" VALID {}\n", row[2]));
    }
}

#[test]
fn a_released_journal_gives_the_same_table() {
    let sandbox = Sandbox::new();
    sandbox.prove("compare --merge --out out tests/released/results").gives(0, "");
    assert_eq!(sandbox.read("out/results.csv"), sandbox.read("tests/released/results/results.csv"));
}

#[test]
fn a_released_profile_file_finds_its_solvers() {
    let listed = Sandbox::new().prove("solvers --solvers-file tests/released/solvers.toml");
    assert_eq!(listed.gives(0, "").stdout.matches("answers a test query").count(), SOLVERS.len());
}

#[test]
fn a_key_of_version_2_is_still_ignored_in_version_1() {
    let sandbox = Sandbox::new();
    let text = sandbox.read("tests/released/certificates/counted.cert");
    sandbox.write("c.cert", text + "(set-info :limit)(set-info :limit \"mine\")");
    sandbox
        .check("examples/socks.net --invariant 'drawer >= 1' --certificates c.cert")
        .gives(0, "VALID");
}
