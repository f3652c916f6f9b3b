//! No single solver is trusted, and the export stands on its own.

use std::process::Command;

use super::*;
use crate::check::Obligation;
use crate::testing::all_solvers;

/// A solver that gives the same answers to everything.
fn fake(on_check: &str, on_value: &str) -> Solver {
    let script = format!(
        "while read -r line; do case $line in '(check-sat'*) echo '{on_check}';; '(get-value'*) echo '{on_value}';; esac; done"
    );
    let mut fake = solver("z3");
    (fake.name, fake.program, fake.profile.args) =
        ("fake".into(), "/bin/sh".into(), vec!["-c".into(), script]);
    fake
}

fn odd() -> String {
    invariant("m.p", "(= (mod m.p 2) 1)")
}

#[test]
fn every_solver_must_agree() {
    let on = |solvers| always(PARITY, "p >= 1").on(solvers);
    let (result, records) = on(all_solvers()).run("true", &odd(), None);
    assert_eq!(result, "VALID TRUE");
    let asked: Vec<_> = records
        .iter()
        .filter(|record| record.obligation == Obligation::Entailment)
        .map(|record| (record.solver.as_deref(), record.holds))
        .collect();
    assert_eq!(asked, ["yices", "z3", "cvc5"].map(|name| (Some(name), Some(true))));
    let (result, records) = on(vec![fake("unsat", ""), solver("yices")]).run(
        "true",
        &invariant("m.p", "(>= m.p 1)"),
        None,
    );
    assert_eq!(
        result,
        "INVALID inductiveness under `take` fails at the marking p = 2; the solvers disagree: fake said unsat"
    );
    let by: Vec<_> = records.iter().map(|one| (one.solver.as_deref(), one.holds)).collect();
    assert_eq!(by, [(None, Some(false)), (Some("fake"), Some(true)), (Some("yices"), Some(false))]);
    assert_eq!(records[0].transition.as_deref(), Some("take"));
    let unnamed = always(PARITY, "p >= 1").run("true", &invariant("m.p", "(>= m.p 1)"), None).1;
    assert!(unnamed.iter().all(|record| record.solver.is_none()));
    let (result, records) =
        on(vec![solver("yices"), fake("unknown", "")]).run("true", &odd(), None);
    assert_eq!(
        result,
        "UNKNOWN inductiveness under `add`: fake answered unknown; the solvers disagree: yices said unsat"
    );
    assert_eq!(records.last().unwrap().holds, None);
    assert_eq!(on(Vec::new()).check("true", &odd()), "VALID TRUE");
}

/// No number of the kernel's holds this factor.
fn beyond_the_kernel(relation: &str) -> String {
    invariant("m.p", &format!("({relation} (mod (* 18446744073709551617 m.p) 2) 1)"))
}

#[test]
fn a_solver_gets_only_what_the_kernel_leaves_open() {
    let lying = Case { solvers: vec![fake("sat", "")], ..always(PARITY, "p >= 1") };
    assert_eq!(lying.check("true", &odd()), "VALID TRUE");
    let (result, records) = always(PARITY, "true").run("true", &beyond_the_kernel("="), None);
    assert_eq!(result, "VALID TRUE");
    let by: Vec<_> =
        records.iter().map(|one| (one.solver.is_some(), one.is_second_opinion)).collect();
    assert_eq!(by, [(false, false), (true, false), (true, false), (false, false)]);
    let alone = always(PARITY, "true").on(Vec::new()).check("true", &beyond_the_kernel("="));
    assert!(alone.starts_with("UNKNOWN this invariant needs an SMT solver, and none"), "{alone}");
    let stepping = always("pl p (1) tr add -> p", "true").check("true", &beyond_the_kernel("="));
    assert_invalid(&stepping, "inductiveness under `add`");
}

#[test]
fn every_obligation_can_be_put_to_the_solvers() {
    let case = Case { consult: Consult::ForEverything, ..always(PARITY, "true") };
    let (result, records) = case.run("true", &invariant("m.p", "(>= m.p 0)"), None);
    assert_eq!((result.as_str(), records.len()), ("VALID TRUE", 4));
    assert!(records.iter().all(|record| record.solver.is_some() && record.is_second_opinion));
}

#[test]
fn a_solver_that_only_says_unsat_is_not_believed() {
    let quantified = invariant("m.p", "(exists ((k Int)) (> m.p k))");
    for evidence in [odd(), beyond_the_kernel("<="), quantified] {
        let result = always(PARITY, "true").on(vec![fake("unsat", "")]).check("true", &evidence);
        let is_caught = result.contains("`unsat` to a query with no assertion");
        assert!(result.starts_with("UNKNOWN") && is_caught, "{result}");
    }
}

#[test]
fn a_quantified_invariant_goes_to_the_solvers_chosen_for_it() {
    let case = Case {
        for_quantifiers: Some(vec![solver("z3")]),
        ..always(PARITY, "p >= 1").on(vec![solver("yices")])
    };
    let last_asked = |evidence: &str| {
        case.run("true", evidence, None)
            .1
            .pop()
            .map(|record| (record.solver.unwrap(), record.holds))
    };
    assert_eq!(last_asked(&odd()), Some(("yices".into(), Some(true))));
    assert_eq!(
        last_asked(&invariant("m.p", "(exists ((k Int)) (= m.p (+ 1 k k)))")),
        Some(("z3".into(), Some(true)))
    );
}

#[test]
fn a_counterexample_is_evaluated_before_it_is_shown() {
    let says = |net, formula, value: &str, body: &str| {
        // The kernel cannot read the invariant, so only the solver has a counterexample to offer.
        let body = body.replace("m.p", "(div (* 18446744073709551617 m.p) 18446744073709551617)");
        let case = always(net, formula).on(vec![fake("sat", &format!("((m0 {value}))"))]);
        case.check("true", &invariant("m.p", &body))
    };
    let step = |value, body| says("pl p (5) tr t p*4 -> p*2", "true", value, body);
    let is_false =
        "UNKNOWN inductiveness under `t`: fake said sat, but its counterexample is false";
    assert_eq!(
        step("9", "(distinct m.p 7)"),
        "INVALID inductiveness under `t` fails at the marking p = 9"
    );
    assert_eq!(step("8", "(distinct m.p 7)"), is_false, "the invariant holds afterwards");
    assert_eq!(step("3", "(distinct m.p 1)"), is_false, "the transition is not enabled");
    assert_eq!(step("9", "(distinct m.p 7 9)"), is_false, "the invariant fails before");
    let negative = says("pl p (5)", "p >= 0", "(- 1)", "(< m.p 9)");
    assert!(negative.ends_with("its counterexample is false"), "{negative}");
}

#[test]
fn nothing_is_valid_once_the_time_is_up() {
    let late = |case| Case { time: Duration::ZERO, ..case };
    assert_eq!(late(always(PARITY, "p >= 1")).check("true", &odd()), "UNKNOWN ran out of time");
    assert_eq!(
        late(always(PARITY, "p < 3")).check("false", "(set-info :trace (\"add\"))"),
        "UNKNOWN ran out of time"
    );
}

/// Which obligations went to a solver that was named.
fn asked(case: &Case, evidence: &str) -> Vec<Obligation> {
    let (result, records) = case.clone().on(vec![solver("yices")]).run("true", evidence, None);
    assert_eq!(result, "VALID TRUE");
    records
        .iter()
        .filter(|record| record.solver.is_some())
        .map(|record| record.obligation)
        .collect()
}

#[test]
fn plain_arithmetic_spares_the_solver() {
    for (net, parameters, body) in [
        (PARITY, "m.p n.add n.take", "(= m.p (+ 1 (* 2 n.add) (* (- 2) n.take)))"),
        ("pl a (1) tr t a*2 -> b tr u b -> a", "m.a m.b", "(>= (+ m.a m.b) 1)"),
        ("pl a (3) tr t a*3 -> a*2", "m.a", "(>= m.a 2)"),
        ("tr t p?-4 -> p", "m.p", "(<= m.p 4)"),
        (
            "pl a (1) tr t a -> b tr u b -> c tr v c -> a tr w b c -> d",
            "m.a m.b m.c m.d",
            "(let ((s (+ m.a m.b))) (and (<= (+ s m.c) 1) (<= m.d 0)))",
        ),
        ("tr t p -> p q", "m.p m.q", "(and (<= m.p 0) (<= m.q 0))"),
        (
            "pl a (1) tr t a -> b tr u c -> c*2",
            "m.a m.b m.c",
            "(and (or (<= m.b 0) (<= m.a 0)) (<= (+ m.a m.b) 1) (<= m.c 0))",
        ),
        (
            "pl a (1) tr t a -> b tr u b -> b c",
            "m.b m.c n.t",
            "(and (or (>= n.t 1) (<= m.b 0)) (or (>= n.t 1) (<= m.c 0)))",
        ),
    ] {
        assert_eq!(
            asked(&always(net, "true"), &invariant(parameters, body)),
            [Obligation::Entailment],
            "{body}"
        );
    }
}

#[test]
fn a_named_total_moves_with_its_parts() {
    let check = |net, body: &str| {
        always(net, "true")
            .check("true", &invariant("m.a m.b", &format!("(let ((s (+ m.a (* 2 m.b)))) {body})")))
    };
    assert_eq!(check("pl b (1) tr t b -> a*2", "(= s 2)"), "VALID TRUE");
    assert_invalid(&check("pl b (1) tr t b -> a*3", "(<= s 2)"), "inductiveness");
    assert_invalid(&check("pl b (1) tr t b -> a", "(= (mod s 2) 0)"), "inductiveness");
    // An upper bound on a part is none on the total, and a part counts for no more than it has.
    assert_invalid(&check("pl b (1) tr t a?-1 -> a", "(<= s 2)"), "inductiveness");
    assert_invalid(&check("pl a (1) pl b tr t a?1 -> b", "(<= s 1)"), "inductiveness");
    assert_invalid(&check("pl a pl b tr t -> b*9000000000000000000", "(<= s 2)"), "inductiveness");
}

#[test]
fn a_large_certificate_loses_no_obligation() {
    let size = 500;
    let ring: String = (0..size)
        .map(|place| format!("tr t{place} p{place} -> p{}\n", (place + 1) % size))
        .collect();
    let names: Vec<_> = (0..size).map(|place| format!("m.p{place}")).collect();
    let bounds: String = names.iter().map(|name| format!("(<= {name} 1)")).collect();
    let evidence = |counted: &[String]| {
        invariant(&names.join(" "), &format!("(and {bounds} (<= (+ {}) 1))", counted.join(" ")))
    };
    let safe = case(&format!("pl p0 (1) {ring}"), Query::Examination("OneSafe".into()));
    assert_eq!(asked(&safe, &evidence(&names)), []);
    assert_eq!(safe.run("true", &evidence(&names), None).1.len(), size + 2);
    assert_invalid(&safe.check("true", &evidence(&names[..size - 1])), "inductiveness under `t49");
    let with_a_full_place =
        case(&format!("pl p0 (1) pl full (2) {ring}"), Query::Examination("OneSafe".into()));
    assert_invalid(&with_a_full_place.check("true", &evidence(&names)), "entailment");
}

#[test]
fn every_solver_refutes_the_exported_obligations_of_a_valid_certificate_only() {
    let net = "pl {p\n(assert false)} (1) tr add -> {p\n(assert false)}*2 tr take {p\n(assert false)}*2 q?-1 ->";
    let answers = |body: &str, solver: &Solver| {
        let (folder, name) = (tempfile::tempdir().unwrap(), "|m.p%0A(assert false)|");
        let evidence =
            format!("(define-fun invariant (({name} Int)) Bool {})", body.replace("X", name));
        always(net, "{p\n(assert false)} + q >= 1").run("true", &evidence, Some(folder.path()));
        let text =
            std::fs::read_to_string(folder.path().join("invariant.entailment.smt2")).unwrap();
        assert!(text.contains("; tokens in p%0A(assert false)\n"), "{text}");
        ["initiality", "inductiveness-0", "inductiveness-1", "entailment"].map(|name| {
            let output = Command::new(&solver.program)
                .args((solver.name == "cvc5").then_some("--strict-parsing"))
                .arg(folder.path().join(format!("invariant.{name}.smt2")))
                .output()
                .unwrap();
            String::from_utf8(output.stdout).unwrap().trim().to_owned()
        })
    };
    for solver in all_solvers() {
        for odd in [
            "(= (mod X 2) 1)",
            "(= X (+ 1 (* 2 (div X 2))))",
            "(= 3 (* 3 (ite (= (mod X 2) 1) 1 X)))",
        ] {
            assert_eq!(answers(odd, &solver), ["unsat"; 4], "{odd} on {}", solver.name);
        }
        if solver.profile.quantifiers {
            let odd = "(exists ((k Int)) (and (= k 1) (= (mod X 2) k)))";
            assert_eq!(answers(odd, &solver), ["unsat"; 4], "{}", solver.name);
        }
    }
    assert_eq!(answers("(>= X 1)", &solver("yices")), ["unsat", "unsat", "sat", "unsat"]);
    assert_eq!(answers("(= (mod X 2) 0)", &solver("yices")), ["sat", "unsat", "unsat", "sat"]);
    assert!(
        always(PARITY, "true")
            .run("true", &odd(), Some(Path::new("/dev/null/folder")))
            .0
            .starts_with("ERROR")
    );
}

#[test]
fn nothing_is_valid_once_memory_is_full() {
    let cramped = Case { memory: Some(1_000), ..always(PARITY, "p >= 1") };
    assert_eq!(cramped.check("true", &odd()), "UNKNOWN ran out of memory");
}

#[test]
fn a_range_of_initial_markings_needs_no_solver() {
    let range = always("vars p rules init p in [2, 4] target p >= 5", "p <= 5").on(Vec::new());
    assert_eq!(range.check("true", &invariant("m.p", "(<= 2 m.p 4)")), "VALID TRUE");
    for too_narrow in ["(<= 3 m.p 4)", "(<= 2 m.p 3)"] {
        assert_invalid(&range.check("true", &invariant("m.p", too_narrow)), "initial");
    }
}
