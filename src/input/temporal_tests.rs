//! What the readers make of formulas about runs.

use fastrand::Rng;
use proptest::prelude::*;

use super::{NetFile, Query, plain_question, show_question, show_temporal};
use crate::model::{Formula, Question, Temporal};
use crate::testing::{property, read, seeded};

const NET: &str = "pl a (1) pl c pl X pl A tr t a -> b tr U b -> a tr all c ->";

/// The questions as `info` shows them, or the fault.
fn shown(file: &NetFile, query: Query) -> String {
    match query.ask("test".as_ref(), file) {
        Ok(asked) => {
            let nodes = asked.vocabulary.as_ref().unwrap_or(&file.net);
            let each = asked.properties.iter().map(|one| show_question(nodes, &one.question));
            Vec::from_iter(each).join("; ")
        }
        Err(error) => error.to_string(),
    }
}

fn expect(query: fn(String) -> Query, cases: &[(&str, &str)]) {
    let file = read(NET);
    for (text, expected) in cases {
        assert_eq!(shown(&file, query(text.to_string())), *expected, "{text}");
    }
}

#[test]
fn operators_group_as_documented() {
    expect(
        Query::Temporal,
        &[
            ("G (a = 1 => F b = 1)", "LTL: G (a = 1 => F (b = 1))"),
            ("not (not fired(t) U fired(U, t))", "LTL: not (not fired(t) U fired({U}, t))"),
            ("F a = 1 and b = 1", "LTL: b = 1 and F (a = 1)"),
            ("G a = 1 U X b = 1", "LTL: G (a = 1) U X (b = 1)"),
            ("a = 1 => b = 1 U c = 1", "LTL: a = 1 => (b = 1 U c = 1)"),
            ("b = 1 U c = 1 => X a = 1", "LTL: (b = 1 U c = 1) => X (a = 1)"),
            (
                "a = 1 and b = 1 ~> c = 1 or deadlock",
                "LTL: G ((a = 1 and b = 1) => F (c = 1 or deadlock))",
            ),
            (
                "A[a = 1 and b = 1 U A = 1 or {X} = 1]",
                "CTL: A[(a = 1 and b = 1) U (A = 1 or {X} = 1)]",
            ),
        ],
    );
}

#[test]
fn what_would_be_a_guess_is_refused() {
    let file = read(NET);
    let doubling = "X deadlock".to_owned() + &" <=> X deadlock".repeat(40);
    for (text, message) in [
        ("true U true U true", "put parentheses"),
        ("true and true U true", "put parentheses"),
        ("true U true or true", "put parentheses"),
        ("true ~> true ~> true", "put parentheses"),
        ("true => true ~> true", "put parentheses"),
        ("A[true U true U true]", "expected `]`"),
        ("AG F deadlock", "neither LTL nor CTL"),
        ("G EF deadlock", "neither LTL nor CTL"),
        ("E (true U true)", "`E[f U g]`"),
        ("F X = 1", "write `{X}`"),
        ("F X - 1 > 0", "write `{X}`"),
        ("[] deadlock", "write `G`"),
        ("F a", "expected a condition"),
        ("1 + (F deadlock) > 0", "expected a number"),
        (&doubling, "larger than the limit"),
    ] {
        let fault = shown(&file, Query::Temporal(text.into()));
        assert!(fault.starts_with("--temporal:1:") && fault.contains(message), "{text}: {fault}");
    }
    assert_eq!(shown(&file, Query::Invariant("X = 1".into())), "invariant: X = 1");
}

#[test]
fn a_simpler_question_is_taken_only_where_it_means_the_same() {
    expect(
        |text| Query::Temporal(text).with_strong_fairness("t"),
        &[
            ("G a = 1 and not F deadlock", "invariant: a = 1 and not deadlock"),
            ("AG deadlock => EF a = 1", "reachable: not deadlock or a = 1"),
            ("AG EF deadlock", "always reachable: deadlock"),
            ("EF AG deadlock", "not always reachable: not deadlock"),
            ("not G deadlock", "LTL under strong fairness for t: not G deadlock"),
            ("G F deadlock", "LTL under strong fairness for t: G F deadlock"),
            ("F G deadlock", "LTL under strong fairness for t: F G deadlock"),
            ("G not fired(t)", "LTL under strong fairness for t: G not fired(t)"),
            ("AG AF deadlock", "CTL under strong fairness for t: AG AF deadlock"),
            ("EG deadlock", "CTL under strong fairness for t: EG deadlock"),
        ],
    );
}

/// Stored certificates name subformulas by these numbers.
#[test]
fn the_shape_of_a_formula_stays_as_it_is() {
    let file = read(NET);
    for (text, expected) in [
        ("fired(t) ~> a = 1", "G or not fired F state"),
        ("a = 1 ~> b = 1", "G or state F state"),
        ("F a = 1 and (b = 1 and X c = 1) and c = 1", "and state F state X state"),
        ("not not (a = 1 U not X b = 1)", "U state not X state"),
        ("fired(t) <=> X a = 1", "or and fired X state and not fired not X state"),
        ("fired(t) xor X a = 1", "or and fired not X state and not fired X state"),
        ("AF EF AG a = 1", "F F G state"),
    ] {
        let Question::Temporal(asked) = property(&file, Query::Temporal(text.into())).question
        else {
            panic!("{text}");
        };
        assert_eq!(shape(&asked.formula), expected, "{text}");
    }
}

fn shape(formula: &Temporal) -> String {
    let words = formula.subformulas().into_iter().map(|part| match part {
        Temporal::State(_) => "state",
        Temporal::Fired(_) => "fired",
        Temporal::Not(_) => "not",
        Temporal::And(_) => "and",
        Temporal::Or(_) => "or",
        Temporal::Next(..) => "X",
        Temporal::Finally(..) => "F",
        Temporal::Globally(..) => "G",
        Temporal::Until(..) => "U",
    });
    Vec::from_iter(words).join(" ")
}

#[test]
fn lolas_formulas_go_to_their_logic() {
    expect(
        Query::Lola,
        &[
            ("AGEF ((a = 1) -> (EF b = 1))", "CTL: AG EF (a = 1 => EF (b = 1))"),
            ("GF (a = 0 AND b = 0)", "LTL: G F (a = 0 and b = 0)"),
            ("AX DEADLOCK : X DEADLOCK", "CTL: AX deadlock; LTL: X deadlock"),
            ("AGF DEADLOCK : EGF DEADLOCK", "LTL: G F deadlock; not LTL: not G F deadlock"),
            ("E (a = 1 UNTIL DEADLOCK)", "CTL: E[a = 1 U deadlock]"),
            ("A (DEADLOCK R a = 1)", "CTL: not E[not deadlock U not (a = 1)]"),
            ("(DEADLOCK RELEASE a = 1)", "LTL: not (not deadlock U not (a = 1))"),
            ("G EF DEADLOCK : AGG a = 1", "always reachable: deadlock; invariant: a = 1"),
        ],
    );
}

#[test]
fn selts_formulas_are_about_every_run() {
    expect(
        Query::Ltl,
        &[
            ("<> (b >= 1)", "reachable: b >= 1"),
            ("<> (b >= 1);", "LTL: F (b >= 1)"),
            ("- [] dead;", "LTL: not G deadlock"),
            ("[] (a => <> b)", "LTL: G (a >= 1 => F (b >= 1))"),
            (
                "a U - dead; dead V dead;",
                "LTL: a >= 1 U not deadlock; LTL: not (not deadlock U not deadlock)",
            ),
        ],
    );
}

#[test]
fn tapaals_queries_have_the_logic_of_their_type() {
    let next = |quantifier: &str| {
        format!("<formula><{quantifier}><next><deadlock/></next></{quantifier}></formula>")
    };
    let (all, some) = (next("all-paths"), next("exists-path"));
    let file = read(&format!(
        "<pnml><net id='N' active='true'><place id='p'/></net><query query='EG p = 0 or p = 1'/><query query='A&lt;&gt; p = 1'/>
        <query type='CTL'>{all}</query><query type='LTL'>{all}</query><query type='LTL'>{some}</query></pnml>"
    ));
    assert_eq!(
        shown(&file, Query::Target),
        "CTL: EG (p = 0 or p = 1); CTL: AF (p = 1); CTL: AX deadlock; LTL: X deadlock; not LTL: not X deadlock"
    );
}

#[test]
fn the_flags_add_to_the_fairness_of_a_lola_net() {
    let file = read(
        "PLACE p; MARKING p; TRANSITION s STRONG FAIR CONSUME p; PRODUCE; TRANSITION w WEAK FAIR CONSUME p; PRODUCE;
        TRANSITION n CONSUME p; PRODUCE; FORMULA EFG DEADLOCK",
    );
    for (query, fairness) in [
        (Query::Target, "weak fairness for w and strong fairness for s"),
        (
            Query::Target.with_weak_fairness("n,s,n"),
            "weak fairness for w, n and strong fairness for s",
        ),
        (Query::Target.with_strong_fairness("all"), "strong fairness for all"),
    ] {
        assert_eq!(shown(&file, query), format!("not LTL under {fairness}: not F G deadlock"));
    }
    let (file, query) =
        (read(NET), Query::Temporal("F deadlock".into()).with_weak_fairness("{all}"));
    assert_eq!(
        plain_question(&file.net, &property(&file, query).question),
        "Does `F deadlock` hold on every run, under weak fairness for {all}?"
    );
}

fn random_formula(rng: &mut Rng, is_ctl: bool, depth: usize) -> String {
    if depth == 0 || rng.u8(..8) == 0 {
        let atoms = ["a = 1", "{X} + A > b", "deadlock", "true", "fired(t, U)", "fireable(U)"];
        return rng.choice(atoms).unwrap().into();
    }
    let [left, right] = [(); 2].map(|()| random_formula(rng, is_ctl, depth - 1));
    let quantifier = if is_ctl { rng.choice(["A", "E"]).unwrap() } else { "" };
    match rng.u8(..7) {
        0 => format!("not ({left})"),
        1 | 2 => format!("{quantifier}{} ({left})", rng.choice(["G", "F", "X"]).unwrap()),
        3 if is_ctl => format!("{quantifier}[{left} U {right}]"),
        3 => format!("({left}) {} ({right})", rng.choice(["U", "~>"]).unwrap()),
        _ => {
            format!("({left}) {} ({right})", rng.choice(["and", "or", "=>", "<=>", "xor"]).unwrap())
        }
    }
}

/// Makes the junctions inside each state formula flat, since their grouping has no meaning.
fn regrouped(mut formula: Temporal) -> Temporal {
    if let Temporal::State(condition) = &formula {
        return Temporal::State(flat(condition));
    }
    for operand in formula.operands_mut() {
        *operand = regrouped(operand.clone());
    }
    formula
}

fn flat(condition: &Formula) -> Formula {
    let mut parts = Vec::new();
    for operand in condition.operands() {
        match (condition, flat(operand)) {
            (Formula::And(_), Formula::And(inner)) | (Formula::Or(_), Formula::Or(inner)) => {
                parts.extend(inner)
            }
            (_, single) => parts.push(single),
        }
    }
    match condition {
        Formula::Not(_) => parts.remove(0).negated(),
        _ if parts.len() == 1 => parts.remove(0),
        Formula::And(_) => Formula::And(parts),
        Formula::Or(_) => Formula::Or(parts),
        atom => atom.clone(),
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn a_formula_that_is_shown_reads_back_the_same(seed: u64, is_ctl: bool) {
        let (file, text) = (read(NET), random_formula(&mut Rng::with_seed(seed), is_ctl, 4));
        if let Question::Temporal(asked) = property(&file, Query::Temporal(text)).question {
            let text = show_temporal(&file.net, &asked.formula);
            let again = property(&file, Query::Temporal(text.clone())).question;
            let Question::Temporal(again) = again else { panic!("{text}") };
            prop_assert_eq!((again.logic, regrouped(again.formula)), (asked.logic, regrouped(asked.formula)), "{}", text);
        }
    }
}
