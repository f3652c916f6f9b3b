//! Pairing certificates with properties, the audit record, and the paper's tool's command lines.

use sha2::{Digest, Sha256};

use crate::harness::{CHECK, Run, Sandbox, can_hold, property_set};

#[test]
fn any_id_gets_a_file_of_its_own_inside_the_folder() {
    let long = ["1", "2"].map(|end| "x".repeat(300) + end);
    let ids = ["a/b", "a_b", "a%2Fb", "../up", "..", "-rf", "say \"hi\"", "é", &long[0], &long[1]];
    let formulas: Vec<_> = (0..ids.len() as u32).map(|tokens| can_hold("drawer", tokens)).collect();
    let properties: Vec<_> = ids.into_iter().zip(formulas.iter().map(String::as_str)).collect();
    let sandbox = Sandbox::with("p.xml", property_set(&properties));
    sandbox.certified("examples/socks.net --xml p.xml");
    assert_eq!(sandbox.list("proofs").len(), ids.len());
    sandbox.write("p.xml", property_set(&[("a\nFORMULA b", &formulas[1])]));
    assert_eq!(
        sandbox.prove("examples/socks.net --xml p.xml").stdout,
        "FORMULA a%0AFORMULA%20b TRUE TECHNIQUES WALK\n"
    );
}

#[test]
fn certificates_pair_by_the_property_inside() {
    let sandbox = Sandbox::with(
        "p.xml",
        property_set(&[("a", &can_hold("drawer", 2)), ("b", &can_hold("drawer", 3))]),
    );
    let check = |location: &str| {
        sandbox.check(&format!("examples/socks.net --xml p.xml --certificates {location}"))
    };
    sandbox.certified("examples/socks.net --xml p.xml");
    assert_eq!(check("proofs/b.cert").gives(3, "").verdicts(), ["MISSING", "VALID"]);
    sandbox.write("swapped/a.cert", sandbox.read("proofs/b.cert"));
    sandbox.write("swapped/b.cert", sandbox.read("proofs/a.cert"));
    check("swapped").gives(0, "a VALID FALSE").gives(0, "b VALID TRUE");
    sandbox.write("swapped/second.cert", sandbox.read("proofs/b.cert").replace("\"b\"", "\"a\""));
    assert_eq!(check("swapped").gives(1, "").verdicts(), ["INVALID", "VALID"]);
    sandbox.write("proofs/a.cert", [0xFF, 0, 1]);
    assert_eq!(check("proofs").gives(1, "not UTF-8").verdicts(), ["INVALID", "VALID"]);
    check("nowhere").gives(2, "nowhere: No such file");
}

#[test]
fn equal_ids_are_made_distinct() {
    let (even, odd) = (can_hold("drawer", 2), can_hold("drawer", 3));
    let sandbox = Sandbox::with("p.xml", property_set(&[("a", &even), ("a", &odd)]));
    assert_eq!(sandbox.certified("examples/socks.net --xml p.xml"), ["FALSE", "TRUE"]);
    assert_eq!(sandbox.list("proofs"), ["a-2.cert", "a.cert"]);
    sandbox.write("q.xml", property_set(&[("a", &even), ("a", &odd), ("a-2", &even)]));
    sandbox
        .prove("examples/socks.net --xml q.xml")
        .gives(0, "a-3 TRUE")
        .gives(0, "a-2 FALSE")
        .gives(0, "share the id `a`");
    sandbox.prove("examples/socks.net --xml p.xml --select-queries 1").gives(0, "FORMULA a TRUE");
    sandbox
        .prove("examples/socks.net --xml p.xml --select-queries 2")
        .gives(2, "there is no property 2");
}

#[test]
fn the_audit_record_has_hashes_versions_and_every_obligation() {
    let sandbox = Sandbox::new();
    let run = sandbox.check("examples/socks.net --invariant 'drawer >= 1' --certificates certificates/valid/socks-odd.cert --solver z3,cvc5 --json --export out");
    let record = &run.gives(0, "").json()[0];
    let hash = |text: &str| {
        Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect::<String>()
    };
    assert_eq!(record["net_sha256"], hash(&sandbox.read("examples/socks.net")));
    assert_eq!(record["property_sha256"], hash("drawer >= 1"));
    assert_eq!(
        record["certificate_sha256"],
        hash(&sandbox.read("certificates/valid/socks-odd.cert"))
    );
    assert_eq!(record["question"], "invariant: drawer >= 1");
    assert!(record["solvers"][1]["version"].as_str().unwrap().contains("cvc5"));
    let obligations = record["obligations"].as_array().unwrap();
    assert_eq!(
        obligations.len(),
        1 + 3 * 2,
        "initiality by arithmetic, and the rest by both solvers"
    );
    assert!(
        obligations
            .iter()
            .all(|obligation| obligation["result"] == "holds" && obligation["time"].is_f64())
    );
    assert_eq!(record["rests_on"], serde_json::json!(["kernel"]));
    assert_eq!(record["second_opinions"], serde_json::json!(["cvc5", "z3"]));
    assert_eq!(sandbox.list("out").len(), 4);
    insta::assert_snapshot!(sandbox.read("out/invariant.inductiveness-1.smt2"));
}

#[test]
fn a_solver_is_started_only_for_what_the_kernel_leaves_and_the_note_says_so() {
    let odd =
        "(define-fun invariant ((m.drawer Int)) Bool (exists ((k Int)) (= m.drawer (+ 1 k k))))";
    let sandbox = Sandbox::with("quantified.cert", invariant_certificate("invariant", odd));
    let check = |rest: &str| {
        sandbox
            .check(&format!("examples/socks.net --invariant 'drawer >= 1' --certificates {rest}"))
    };
    let plain = |flags: &str| check(&format!("certificates/valid/socks-odd.cert {flags}"));
    plain("--dump-smt default").gives(0, "note: VALID rests on the kernel alone\n");
    plain("--solver z3 --no-solver --dump-smt none").gives(0, "the kernel alone\n");
    assert_eq!(sandbox.list("default").len() + sandbox.list("none").len(), 0);
    plain("--solver z3").gives(0, "the kernel alone; z3 agreed with it");
    let everything = &plain("--all-obligations --json").gives(0, "yices agreed").json()[0];
    assert!(
        everything["obligations"].as_array().unwrap().iter().all(|one| one["solver"] == "yices")
    );
    check("quantified.cert").gives(0, "VALID rests on the kernel and on z3");
    check("quantified.cert --no-solver").gives(3, "UNKNOWN this invariant needs an SMT solver");
    let forged = invariant_certificate(
        "invariant",
        "(define-fun invariant ((m.drawer Int)) Bool (>= m.drawer 1))",
    );
    sandbox.write("forged.cert", forged);
    check("forged.cert --no-solver").gives(1, "fails at the marking drawer = 2");
}

#[test]
fn no_byte_of_a_certificate_reaches_a_solver() {
    let certificate = "(set-info :smpt-certificate 1)(set-info :property \"invariant\")(set-info :verdict true) ; MARK
        (define-fun |MARK) (exit| ((MARKx Int)) Bool (let ((MARKy (mod MARKx 2))) (= MARKy 1)))
        (define-fun invariant ((m.drawer Int)) Bool (|MARK) (exit| m.drawer))";
    let sandbox = Sandbox::with("c.cert", certificate);
    sandbox
        .check("examples/socks.net --invariant 'drawer >= 1' --certificates c.cert --solver yices --dump-smt dump")
        .gives(0, "VALID TRUE");
    let sent = sandbox.read("dump/0000-check-yices.smt2");
    assert!(
        sent.contains("check-sat") && !sent.contains("MARK") && !sent.contains("drawer"),
        "{sent}"
    );
}

#[test]
fn command_lines_of_the_papers_tool_work() {
    let sandbox = Sandbox::with("f.ltl", "<> (drawer = 5) /\\ - (drawer <= 1)\n");
    let flags = "--methods PDR-REACH-SATURATED STATE-EQUATION --show-techniques --show-time --show-model --check-proof --debug --export-proof proof";
    sandbox
        .prove(&format!("-n examples/socks.net --ltl '[] (drawer >= 1)' {flags}"))
        .gives(0, "FORMULA LTLFormula TRUE TECHNIQUES")
        .gives(0, " TIME 0.");
    sandbox
        .check("-n examples/socks.net --ltl '[] (drawer >= 1)' --certificates proof")
        .gives(0, "VALID TRUE");
    sandbox
        .prove(&format!("-n examples/socks.net --ltl-file f.ltl {flags}"))
        .gives(0, "ends at: drawer = 5");
    sandbox.prove("-n examples/socks.net --deadlock --mcc").gives(2, "use --examination");
    sandbox.write("theirs.smt2", "(declare-const drawer@0 Int)(assert (or (not (forall ((k Int)) (distinct drawer@0 (* 2 k))))))");
    sandbox
        .check("-n examples/socks.net --ltl 'drawer >= 1' --certificates theirs.smt2")
        .gives(0, "VALID TRUE");
}

fn invariant_certificate(id: &str, definitions: &str) -> String {
    format!(
        "(set-info :smpt-certificate 1)(set-info :property \"{id}\")(set-info :verdict true){definitions}"
    )
}

#[test]
fn a_solver_is_tested_even_when_arithmetic_settles_entailment() {
    let each =
        |text: &str| (0..60).map(|at| text.replace('#', &at.to_string())).collect::<String>();
    let sandbox = Sandbox::with("wide.net", each("pl p# ") + "tr t -> p0");
    let invariant = format!(
        "(define-fun invariant ({}) Bool (and (exists ((k Int)) (= k m.p0)) {}))",
        each("(m.p# Int)"),
        each("(<= m.p# 1)")
    );
    sandbox.write("c.cert", invariant_certificate("OneSafe", &invariant));
    sandbox
        .fake_solver("while read -r line; do case $line in *check-sat*) echo unsat;; esac; done");
    sandbox.write("s.toml", sandbox.read("config/smpt/solvers.toml") + "\nquantifiers = true");
    sandbox
        .check("wide.net --examination OneSafe --certificates c.cert --solvers-file s.toml --solver fake")
        .gives(3, "`unsat` to a query with no assertion");
}

#[test]
fn numbers_that_grow_in_evaluation_are_refused() {
    let mut definitions =
        format!("(define-fun f0 ((x Int)) Int (+ 1 (div (* {} (- x 1)) 3)))", "7".repeat(1200));
    for level in 1..=6 {
        definitions += &format!("(define-fun f{level} ((x Int)) Int (f{0} (f{0} x)))", level - 1);
    }
    definitions += "(define-fun invariant ((m.drawer Int)) Bool (> (f6 (+ m.drawer 1)) 0))";
    Sandbox::with("c.cert", invariant_certificate("invariant", &definitions))
        .check("examples/socks.net --invariant true --certificates c.cert")
        .gives(1, "the values of its terms grow past the limit");
}

#[test]
fn all_solvers_means_those_that_take_the_invariant() {
    let odd =
        "(define-fun invariant ((m.drawer Int)) Bool (exists ((k Int)) (= m.drawer (+ 1 k k))))";
    let sandbox = Sandbox::with("c.cert", invariant_certificate("invariant", odd));
    let check = |solvers: &str| {
        sandbox.check(&format!(
            "examples/socks.net --invariant 'drawer >= 1' --certificates c.cert --solver {solvers}"
        ))
    };
    check("all").gives(0, "VALID TRUE");
    let named = check("z3,yices");
    assert!(!named.gives(3, "yices does not take quantifiers").stdout.contains("disagree"));
}

#[test]
fn a_property_from_a_pipe_is_hashed_as_it_was_parsed() {
    for (flag, text) in [
        ("--xml", property_set(&[("p", &can_hold("drawer", 3))])),
        ("--formula", "EF drawer = 3".to_owned()),
        ("--ltl-file", "[] drawer;".to_owned()),
    ] {
        let sandbox = Sandbox::with("p", &text);
        sandbox.certified(&format!("examples/socks.net {flag} p"));
        let line = format!(
            "-c 'cat p | \"$0\" examples/socks.net {flag} /dev/stdin --certificates proofs --json' '{CHECK}'"
        );
        let hash: String = Sha256::digest(&text).iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(
            Run::of(&mut sandbox.command("sh", &line)).gives(0, "VALID").json()[0]["property_sha256"],
            hash
        );
    }
}

#[test]
fn the_audit_record_has_the_parameters_that_were_set() {
    let sandbox = Sandbox::new();
    let run = "tests/cases/dialects/template.PNPRO --untimed --deadlock --parameter bikes=3 --certificates proofs";
    sandbox.prove(run).gives(0, "FORMULA");
    let records = sandbox.check(&format!("{run} --json")).gives(0, "VALID").json();
    assert_eq!(records[0]["options"]["parameters"], serde_json::json!({ "bikes": "3" }));
}
