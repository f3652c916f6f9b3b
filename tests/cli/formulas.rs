//! Properties, in each syntax.

use crate::harness::{Sandbox, can_hold, property_set};

/// Nothing can fire but `idle`, so a formula is an invariant exactly when it holds at the start.
const STILL: &str =
    "pl a (2) pl b (3) pl {x y} (1) pl final (4) pl {c.1} tr idle a -> a tr never b*9 ->";

fn still() -> Sandbox {
    Sandbox::with("n.net", STILL)
}

#[test]
fn text_formulas_follow_the_usual_precedence_and_spellings() {
    let sandbox = still();
    for formula in [
        "2*a + b - 1 = 6",
        "a*2 - (b - 1) == 2",
        "-a + 5 = b",
        "(a + b) mod 3 = 2 and b % 2 != 0",
        "not a = 3 and b = 3",
        "a = 1 and b = 1 or true",
        "false => false => false",
        "!(a < 2) && (a > 9 || b >= 3)",
        "a <= 2 /\\ (b = 0 \\/ {x y} = 1)",
        "fireable(never, idle) and not fireable(never) and not deadlock",
        "final = 4 and c.1 = 0",
        "a = 2 <=> b = 3",
        "not a mod 2 = 2",
    ] {
        assert_eq!(
            sandbox.certified(&format!("n.net --invariant '{formula}'")),
            ["TRUE"],
            "{formula}"
        );
        assert_eq!(
            sandbox.certified(&format!("n.net --reachable 'not ({formula})'")),
            ["FALSE"],
            "{formula}"
        );
    }
    assert_eq!(sandbox.certified("n.net --reachability 'a, {x y}'"), ["TRUE"]);
    assert_eq!(sandbox.certified("n.net --quasi-liveness never"), ["FALSE"]);
}

#[test]
fn a_faulty_formula_is_named_with_its_place() {
    for (formula, message) in [
        ("a >= ", "--invariant:1:6: expected a place, a number or a condition, but the text ends"),
        ("a + b", "1:1: expected a condition"),
        ("a * b > 1", "1:3: a product of two places is not linear"),
        ("1 < a < 3", "expected a number here"),
        ("a mod 0 = 1", "positive constant"),
        ("a > 99999999999999999999", "1:5: number too large"),
        ("(a > 1", "expected `)`"),
        ("a > 1 b", "1:7: expected an operator"),
        ("fireable(nevr)", "unknown transition `nevr`; did you mean `never`?"),
    ] {
        still().prove(&format!("n.net --invariant '{formula}'")).gives(2, message);
    }
    still().prove("examples/mutex.net --reachable final").gives(2, "needs a final marking");
}

#[test]
fn lola_formulas_follow_lolas_precedence() {
    let sandbox = still();
    let formulas = "FORMULA AG (FALSE -> FALSE -> FALSE); : EF (a # 3 AND NOT b <> 3) : IMPOSSIBLE DEADLOCK : ALLPATH ALWAYS INITIAL
        : NOT EXPATH EVENTUALLY 2 * a < oo : REACHABLE (FIREABLE(idle) XOR TRUE) { a comment }";
    sandbox.write("f.task", formulas);
    assert_eq!(
        sandbox.certified("n.net --formula f.task"),
        ["FALSE", "TRUE", "TRUE", "TRUE", "FALSE", "FALSE"]
    );
    sandbox
        .prove("info n.net --formula 'EF a > 0 AND b > 0'")
        .gives(0, "CTL: b > 0 and EF (a > 0)");
    sandbox.prove("n.net --formula 'a > 0'").gives(2, "put EF or AG around it");
    sandbox.prove("n.net --formula 'EF a>=1'").gives(2, "unknown place `a>=1`");
}

#[test]
fn the_contests_schema_and_tapaals_extras_are_read() {
    let (a, b) = (
        "<tokens-count><place>a</place></tokens-count>",
        "<tokens-count><place>b</place></tokens-count>",
    );
    let number = |value: i32| format!("<integer-constant> {value} </integer-constant>");
    let tag = |name: &str, operands: &[&str]| format!("<{name}>{}</{name}>", operands.concat());
    let always = |formula: String| tag("all-paths", &[&tag("globally", &[&formula])]);
    let bound = "<place-bound><place>a</place><place>b</place></place-bound>";
    for (formula, verdict) in [
        (always(tag("integer-eq", &[&tag("integer-difference", &[a, b]), &number(-1)])), "TRUE"),
        (
            always(tag(
                "integer-gt",
                &[&tag("integer-sum", &[a, b, a]), &tag("integer-product", &[&number(2), b])],
            )),
            "TRUE",
        ),
        (
            always(tag(
                "conjunction",
                &["<true/>", &tag("integer-neq", &[a, b]), &tag("negation", &["<deadlock/>"])],
            )),
            "TRUE",
        ),
        (
            tag(
                "possibility",
                &[&tag(
                    "implication",
                    &["<is-fireable><transition>idle</transition></is-fireable>", "<false/>"],
                )],
            ),
            "FALSE",
        ),
        (
            tag(
                "impossibility",
                &[&tag(
                    "equivalence",
                    &["<false/>", &tag("exclusive-disjunction", &["<true/>", "<false/>"])],
                )],
            ),
            "TRUE",
        ),
        (tag("k-safe", &[&number(3)]), "FALSE"),
        (tag("integer-le", &[bound, &number(4)]), "FALSE"),
        (tag("integer-le", &[&number(5), bound]), "TRUE"),
        (bound.to_owned(), "5"),
        ("<place-bound/>".to_owned(), "0"),
        (tag("place-bound", &["<place>a</place>"; 2]), "2"),
        ("<stable-marking/>".to_owned(), "TRUE"),
        (tag("all-paths", &[&tag("globally", &[&can_hold("a", 2)])]), "TRUE"),
    ] {
        let sandbox = still();
        sandbox.write("p.xml", property_set(&[("p", &formula)]));
        assert_eq!(sandbox.certified("n.net --xml p.xml"), [verdict], "{formula}");
    }
}

#[test]
fn one_property_that_cannot_be_asked_does_not_lose_the_others() {
    let sandbox = still();
    let nested =
        format!("<exists-path><next><next>{}</next></next></exists-path>", can_hold("a", 2));
    sandbox.write(
        "p.xml",
        property_set(&[("a", &nested), ("b", &can_hold("a", 2)), ("c", &can_hold("aa", 2))]),
    );
    let without_the_typo = sandbox.prove("n.net --xml p.xml --select-queries 0,1");
    assert_eq!(
        without_the_typo.gives(3, "neither LTL nor CTL").verdicts(),
        ["CANNOT_COMPUTE", "TRUE"]
    );
    let all = sandbox.prove("n.net --xml p.xml");
    assert_eq!(
        all.gives(2, "p.xml:7:58: unknown place `aa`; did you mean `a`?").verdicts(),
        ["CANNOT_COMPUTE", "TRUE", "CANNOT_COMPUTE"]
    );
}

#[test]
fn what_the_contests_manual_leaves_open_is_not_guessed_at() {
    let sandbox = still();
    let three = "<possibility><exclusive-disjunction><true/><true/><true/></exclusive-disjunction></possibility>";
    sandbox.write("p.xml", property_set(&[("p", three)]));
    sandbox.prove("n.net --xml p.xml").gives(2, "an odd number of them or exactly one");
    sandbox.write(
        "p.xml",
        property_set(&[("p", "<place-bound><place>a</place><place>a</place></place-bound>")]),
    );
    sandbox.prove("n.net --xml p.xml").gives(0, "warning: <place-bound> lists `a` twice");
}

#[test]
fn info_shows_each_property_in_our_own_language() {
    let sandbox = still();
    let run = sandbox.prove(
        "info n.net --formula 'IMPOSSIBLE 3 > a AND FIREABLE(idle) : MAX(a + b) : EF a = oo'",
    );
    run.gives(0, "formula-0 invariant: not (a < 3 and fireable(idle))\n")
        .gives(0, "formula-1 bound: a + b\n")
        .gives(0, "formula-2 not bounded: a\n");
    let run = sandbox.prove("info n.net --json --reachability '{x y},final'");
    assert_eq!(
        run.json()[0]["properties"][0]["question"],
        "reachable: {x y} >= 1 and {final} >= 1"
    );
}

#[test]
fn the_logic_of_an_xml_file_is_never_guessed() {
    let sandbox = still();
    let next = property_set(&[("p", "<all-paths><next><deadlock/></next></all-paths>")]);
    for name in
        ["exactly.xml", "ltl-or-ctl.xml", "my_ctl.xml", "LTLFireability.xml", "CTLCardinality.xml"]
    {
        sandbox.write(name, &next);
    }
    for (arguments, shown) in [
        ("--xml exactly.xml", "say which with --logic"),
        ("--xml ltl-or-ctl.xml", "say which with --logic"),
        ("--xml exactly.xml --logic LTL", "p LTL: X deadlock"),
        ("--xml my_ctl.xml", "p CTL: AX deadlock"),
        ("--xml my_ctl.xml --logic ltl", "p LTL: X deadlock"),
        ("--xml LTLFireability.xml", "p LTL: X deadlock"),
        ("--examination LTLFireability", "p LTL: X deadlock"),
        ("--examination CTLCardinality", "p CTL: AX deadlock"),
    ] {
        sandbox.prove(&format!("info n.net {arguments}")).gives(0, shown);
    }
    sandbox.prove("n.net --examination CTLCardinality --logic ltl").gives(2, "its own logic");
    for (formula, shown) in [
        ("<all-paths><finally><deadlock/></finally></all-paths>", "p CTL: AF deadlock"),
        ("<all-paths><next><next><deadlock/></next></next></all-paths>", "p LTL: X X deadlock"),
        (
            "<exists-path><until><reach><deadlock/></reach><before><true/></before></until></exists-path>",
            "p CTL: E[true U deadlock]",
        ),
        ("<exists-path><until><reach><deadlock/></reach></until></exists-path>", "one <before>"),
        ("<finally><deadlock/></finally>", "needs <all-paths>"),
    ] {
        sandbox.write("p.xml", property_set(&[("p", formula)]));
        sandbox.prove("info n.net --xml p.xml").gives(0, shown);
    }
}

#[test]
fn fairness_reaches_temporal_questions_and_no_others() {
    let sandbox = still();
    let asked = "n.net --temporal 'F deadlock' --strong-fair idle";
    let shown = "LTL under strong fairness for idle: F deadlock";
    sandbox.prove(&format!("info {asked}")).gives(0, shown);
    std::fs::create_dir(sandbox.path("none")).unwrap();
    let record = sandbox.check(&format!("{asked} --json --certificates none")).json();
    assert_eq!(record[0]["question"], shown);
    sandbox.prove("n.net --deadlock --weak-fair all").gives(0, "fairness has no bearing");
    sandbox.prove("n.net --deadlock --weak-fair idel").gives(2, "--weak-fair: unknown transition");
    sandbox.prove("examples/writers.spec --temporal 'F deadlock'").gives(2, "one initial marking");
}
