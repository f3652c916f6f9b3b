//! Other tools' formulas mean what they mean there, or are refused by name.

use crate::harness::Sandbox;

/// `shelf` is unbounded. `A` and `F` are also temporal operators to LoLA.
const SHELF: &str = "pl idle (1) pl A (2) pl F tr make idle -> busy tr put busy -> idle shelf";
const STEPS: &str = "pl todo (1) tr begin todo -> doing tr end doing -> done";

#[test]
fn lola_formulas_have_lolas_meaning() {
    let sandbox = Sandbox::with("n.net", SHELF);
    for (formula, verdict) in [
        ("AG (busy < oo AND 2 * idle != oo)", "TRUE"),
        ("AG oo > busy + shelf", "FALSE"),
        ("AG busy < oo AND AG shelf < oo", "FALSE"),
        ("REACHABLE busy = oo OR shelf >= oo", "TRUE"),
        ("NOT EF busy = oo", "TRUE"),
        ("EF busy = oo", "FALSE"),
        ("AG shelf <= oo", "TRUE"),
        ("EF shelf > oo", "FALSE"),
        ("EF shelf < oo", "TRUE"),
        ("AG shelf = oo", "FALSE"),
        ("INVARIANT busy = 1 -> idle = 0", "TRUE"),
        ("NOT REACHABLE busy = 1 AND idle = 1", "TRUE"),
        ("E NOT G shelf < 3", "TRUE"),
        ("A (ALWAYS (A = 2))", "TRUE"),
        ("G F < A", "TRUE"),
        ("NOT F F > 0", "TRUE"),
        ("AGAG shelf < 9", "FALSE"),
    ] {
        assert_eq!(
            sandbox.certified(&format!("n.net --formula '{formula}'")),
            [verdict],
            "{formula}"
        );
    }
    for (formula, message) in [
        ("AG (shelf < oo OR busy < oo)", "`oo` is supported where"),
        ("AG (shelf < oo AND busy <= 1)", "`oo` is supported where"),
        ("AG shelf - busy < oo", "not a difference"),
        ("AG shelf < oo + 1", "infinity can only be compared"),
        ("AF shelf = oo", "under AG and EF alone"),
        ("AG (EF idle = 1 AND F busy = 1)", "neither LTL nor CTL"),
    ] {
        sandbox.prove(&format!("n.net --formula '{formula}'")).gives(2, message);
    }
    sandbox.prove("examples/writers.spec --formula 'AG idle < oo'").gives(2, "one initial marking");
}

#[test]
fn a_limit_that_the_invariant_does_not_entail_is_rejected() {
    let sandbox = Sandbox::with("n.net", SHELF);
    sandbox.certified("n.net --formula 'AG busy < oo' --methods state-equation");
    let certificate = sandbox.read("proofs/formula.cert");
    assert!(certificate.contains(":smpt-certificate 2"));
    let limit = certificate.lines().find(|line| line.contains(":limit")).unwrap();
    sandbox
        .check("n.net --formula 'AG shelf < oo' --certificates proofs")
        .gives(1, "entailment fails");
    sandbox
        .check("n.net --formula 'EF busy = oo' --certificates proofs")
        .gives(1, "does not support");
    sandbox.write("proofs/formula.cert", certificate.replace(limit, "(set-info :limit 0)"));
    sandbox
        .check("n.net --formula 'AG busy < oo' --certificates proofs")
        .gives(1, "entailment fails");
}

#[test]
fn selt_files_are_read_as_far_as_they_speak_of_markings() {
    let sandbox = Sandbox::with("n.net", STEPS);
    for (text, verdict) in [
        ("[] - dead", "FALSE"),
        ("output fullproof;\n[] (todo \\/ doing \\/ S.done);\nquit;", "TRUE"),
        ("[] (- todo /\\ - doing => done);", "TRUE"),
        ("[] (todo lt 2) /\\ [] (done + ~1 le 0);", "TRUE"),
        ("- (<> (done gt 1) \\/ <> F);", "TRUE"),
        ("op n = 2 * done; op n = n + 1; [] (n ge 2 <=> dead);", "TRUE"),
    ] {
        sandbox.write("f.ltl", text);
        assert_eq!(sandbox.certified("n.net --ltl-file f.ltl"), [verdict], "{text}");
    }
    let doubling = "op a = done;".to_owned() + &"op a = a + a;".repeat(40);
    for (text, message) in [
        ("todo = 1;", "the initial marking alone"),
        ("[] todo <= 1;", "binds tighter"),
        ("[] (todo /\\ doing \\/ done);", "put parentheses"),
        ("[] (todo => doing => done);", "put parentheses"),
        ("[] - begin;", "event proposition"),
        ("todo U done /\\ doing;", "put parentheses"),
        ("todo => doing U done;", "put parentheses"),
        ("<> done", "end it with `;`"),
        ("[] () done;", "next"),
        ("[] - div;", "`div` is not supported"),
        ("op f x = x;", "with parameters"),
        ("infix a on b = a;", "`infix` is not supported"),
        (&doubling, "larger than the limit"),
    ] {
        sandbox.write("f.ltl", text);
        sandbox.prove("n.net --ltl-file f.ltl").gives(2, message);
    }
}

#[test]
fn the_diamond_of_the_papers_tool_keeps_its_meaning_and_says_so() {
    let run = Sandbox::new().prove("tests/cases/reported/parcel.net --ltl '<> (done >= 1)'");
    run.gives(0, "LTLFormula TRUE").gives(0, "note: `<> f` is read as in SMPT");
}

#[test]
fn a_number_that_is_also_a_place_gets_a_warning() {
    Sandbox::with("n.net", "pl 7 (1)")
        .prove("n.net --formula 'AG 7 = 1'")
        .gives(0, "`7` is read as a number");
}

#[test]
fn a_formula_that_cannot_be_asked_does_not_stop_the_others() {
    let sandbox = Sandbox::with("n.net", STEPS);
    for (flag, text, code) in [
        ("--formula", "EF done = 1 :\nAF EG F done = 1 : AG todo = 1", 3),
        ("--formula", "EF done = 1 :\nEF ghost = 1 : AG todo = 1", 2),
        ("--ltl-file", "[] (done le 1);\n[] () done; [] todo;", 3),
    ] {
        sandbox.write("f", text);
        let run = sandbox.prove(&format!("n.net {flag} f"));
        assert_eq!(run.gives(code, "f:2:").verdicts(), ["TRUE", "CANNOT_COMPUTE", "FALSE"]);
    }
}

#[test]
fn the_task_at_the_end_of_a_lola_net_is_its_property() {
    let sandbox = Sandbox::new();
    let net = sandbox.read("tests/cases/dialects/with-formula.lola");
    sandbox.write("n", &net);
    sandbox.prove("n").gives(0, "FORMULA formula TRUE");
    sandbox.write("n", net.replace("EXPATH", "EXPATH X EXPATH X"));
    sandbox.prove("n").gives(3, "n:4:");
    sandbox.write("n", net + " TRANSITION pull CONSUME ajar; PRODUCE shut;");
    sandbox.prove("n --deadlock").gives(2, "after the last transition");
}

#[test]
fn a_bound_may_have_weights() {
    let sandbox = Sandbox::with("n.net", STEPS);
    assert_eq!(sandbox.certified("n.net --formula 'MAX(2 * todo + 5 * done)'"), ["5"]);
    sandbox.prove("n.net --formula 'MAX(todo - done)'").gives(2, "no negative factor");
    sandbox.prove("n.net --formula 'MAX(9999999999 * todo)'").gives(2, "larger than the limit");
}

#[test]
fn a_condition_that_comes_to_hold_for_ever_is_explained_so() {
    let explained = |formula: &str| {
        let run =
            Sandbox::with("n.net", STEPS).prove(&format!("n.net --json --formula '{formula}'"));
        run.json()[0]["explanation"].to_string()
    };
    assert!(explained("EF AG done = 1").contains(", the condition holds for ever"));
    assert!(explained("EF AG doing = 1").contains("no reachable marking from which"));
}

#[test]
fn every_operator_counts_towards_the_limit_on_formulas() {
    let places: String = (0..1000).map(|place| format!("pl p{place} ")).collect();
    let sandbox = Sandbox::with("n.net", places);
    sandbox.write("f", format!("EF ({})", ["INITIAL"; 1100].join(" OR ")));
    sandbox.prove("info n.net --formula f").gives(2, "larger than the limit");
    sandbox.write("f", format!("[] {}p0{};", "(p1 <=> ".repeat(40), ")".repeat(40)));
    sandbox.prove("info n.net --ltl-file f").gives(2, "larger than the limit");
}
