//! Decision diagrams as evidence.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use indexmap::IndexSet;
use proptest::prelude::*;

use super::*;
use crate::testing::{Marking, RandomFormula, RandomNet, seeded};

const LOCK: &str =
    "pl idle (1) pl free (1) pl spare tr enter idle free -> busy tr leave busy -> idle free";
const PROCESS: &str = r#"((("idle") ("busy")) ((0 0 1 1)))"#;
const KEY: &str = r#"((("free") ()) ((0 0) (1 0)))"#;

fn certificate(levels: &str) -> String {
    format!(
        "(set-info :smpt-certificate 2)(set-info :property \"invariant\")(set-info :verdict true)(set-info :diagram ({levels}))"
    )
}

fn check(net: &str, formula: &str, levels: &str) -> String {
    always(net, formula).on(Vec::new()).run_text(&certificate(levels), None).0
}

#[test]
fn a_closed_diagram_proves_what_holds_in_all_its_markings() {
    let levels = [PROCESS, KEY].concat();
    assert_eq!(
        check(LOCK, "busy + free = 1 and spare = 0 and not deadlock", &levels),
        "VALID TRUE"
    );
    assert_invalid(
        &check(LOCK, "free = 1", &levels),
        "the claim fails at the marking busy = 1, which is in the diagram",
    );
    for half_true in ["busy + free = 1 and free = 1", "busy = 0 and busy + free = 1"] {
        assert_invalid(&check(LOCK, half_true, &levels), "the claim fails");
    }
    assert_eq!(check("pl p tr t p -> q", "q = 0", ""), "VALID TRUE");
}

#[test]
fn each_fault_of_a_diagram_is_named() {
    for (first, second, reason) in [
        (r#"((("idle") ("busy")) ((0 0)))"#, KEY, "`enter` leads out of node 0 of level 0"),
        (r#"((("idle") ("busy")) ((0 0 1 0)))"#, KEY, "`enter` leads out"),
        (r#"((("idle")) ((0 0)))"#, KEY, "`enter` leads out"),
        (PROCESS, r#"((("free") ()) ((0 0) (0 0 1 0)))"#, "`leave` leads out"),
        (r#"((("idle") ("busy")) ((1 1)))"#, KEY, "lacks the initial marking"),
        (r#"((("idle") ("busy")) ((0 1 1 1)))"#, KEY, "lacks the initial marking"),
        (r#"((("idle") ("busy")) ((0 0 1 0)))"#, "", "lacks the initial marking"),
        (r#"((("idle") ("busy")) ())"#, KEY, "has no node"),
        (r#"((("idle") ("busy")) ((1 1 0 0)))"#, KEY, "node 0 of level 0 has an edge"),
        (r#"((("idle") ("busy")) ((0 0 0 1 1 1)))"#, KEY, "node 0 of level 0 has an edge"),
        (r#"((("idle") ("busy")) ((0 0 2 1)))"#, KEY, "node 0 of level 0 has an edge"),
        (r#"((("idle") ("busy")) ((0 0 1 2)))"#, KEY, "node 0 of level 0 has an edge"),
        (PROCESS, r#"((("free") ()) ((0 0) (1 1)))"#, "node 1 of level 1 has an edge"),
        (PROCESS, r#"((("free") ("busy")) ((0 0) (1 0)))"#, "`busy` is in two levels"),
        (PROCESS, r#"((("free" "free") ()) ((0 0) (1 0)))"#, "listed twice"),
        (PROCESS, r#"((("free") ()) ((0 0) (1)))"#, "two numbers"),
        (PROCESS, r#"((("key") ()) ((0 0) (1 0)))"#, "unknown place `key`"),
    ] {
        assert_invalid(&check(LOCK, "busy <= 1", &[first, second].concat()), reason);
    }
}

#[test]
fn a_diagram_keeps_to_the_limits() {
    let blank = "((()) ((0 0)))";
    assert_eq!(check("pl p", "p = 0", &blank.repeat(10_000)), "VALID TRUE");
    assert_invalid(&check("pl p", "p = 0", &blank.repeat(10_001)), "more than 10000 levels");
    let full = r#"(((("p" 9223372036854775807)) ()) ((0 0 1 0)))"#;
    assert_invalid(&check("pl p tr t p -> p*2", "p >= 0", full), "`t` leads out");
    assert_invalid(&check("pl p", "2*p >= 0", full), "does not fit");
    let many = "vars p rules p >= 1 -> p' = p - 1; init p >= 0 target p >= 1";
    assert_invalid(&check(many, "p = 0", ""), "one initial marking");
}

#[test]
fn a_diagram_that_was_checked_vouches_for_no_other() {
    let file = read(LOCK);
    let checker = Checker {
        net: &file.net,
        solvers: &[],
        solvers_for_quantifiers: &[],
        sessions: &Sessions::default(),
        enumerations: &Default::default(),
        export: None,
        consult: Consult::default(),
        budget: Budget::default(),
    };
    let is_valid = |formula: &str, first: &str| {
        let property = property(&file, Query::Invariant(formula.into()));
        checker
            .check(None, &property, &certificate(&[first, KEY].concat()), &mut Vec::new())
            .is_ok()
    };
    let open = r#"((("idle") ("busy")) ((0 0)))"#;
    let turns =
        [("busy <= 1", PROCESS), ("busy = 0", PROCESS), ("busy = 0", open), ("busy = 0", open)];
    assert_eq!(turns.map(|(formula, first)| is_valid(formula, first)), [true, false, false, false]);
}

/// The levels of the diagram of some markings, with these places in each.
fn levels(markings: BTreeSet<Marking>, places: &[Vec<usize>]) -> String {
    let (mut text, mut nodes) = (String::new(), IndexSet::from([markings]));
    for own in places {
        let (mut states, mut children, mut listed) =
            (IndexSet::new(), IndexSet::new(), String::new());
        for node in nodes {
            let mut edges = BTreeMap::<_, BTreeSet<_>>::new();
            for mut marking in node {
                let tokens = own.iter().map(|&place| (place, std::mem::take(&mut marking[place])));
                let marked = tokens.filter(|&(_, tokens)| tokens > 0);
                let state: String =
                    marked.map(|(place, tokens)| format!("(\"p{place}\" {tokens})")).collect();
                edges
                    .entry(states.insert_full(format!("({state})")).0)
                    .or_default()
                    .insert(marking);
            }
            let edge = |(state, child)| format!(" {state} {}", children.insert_full(child).0);
            listed += &format!("({})", edges.into_iter().map(edge).collect::<String>());
        }
        text += &format!("(({}) ({listed}))", states.into_iter().collect::<String>());
        nodes = children;
    }
    text
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_diagram_is_valid_exactly_when_its_markings_are_an_invariant(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let net = RandomNet::new(rng);
        let mut markings: BTreeSet<_> = net.reachable().0.into_iter().take(200).collect();
        // Other starts give a larger closed set, and a marking less usually gives one that is open.
        for _ in 0..rng.usize(..4) {
            let initial = net.initial.iter().map(|_| rng.i64(0..=3)).collect();
            markings.extend(RandomNet { initial, ..net.clone() }.reachable().0.into_iter().take(200));
        }
        if rng.u8(..3) == 0 && let Some(dropped) = rng.choice(markings.clone()) {
            markings.remove(&dropped);
        }
        let is_entailed = |formula: &RandomFormula| markings.iter().all(|marking| formula.holds(&net, marking));
        let drawn: Vec<_> = (0..6).map(|_| RandomFormula::new(&mut rng.fork(), &net, rng.usize(..3))).collect();
        let exceptions = |formula: &RandomFormula| markings.iter().filter(|marking| !formula.holds(&net, marking)).count();
        let formula = drawn[..rng.usize(1..=6)].iter().min_by_key(|formula| exceptions(formula)).unwrap();
        let is_closed = markings.iter().flat_map(|marking| net.successors(marking)).all(|next| markings.contains(&next));
        let is_valid = is_closed && markings.contains(&net.initial) && is_entailed(formula);

        let mut places = vec![Vec::new(); rng.usize(1..=5)];
        for place in 0..net.initial.len() {
            rng.choice(&mut places).unwrap().push(place);
        }
        let result = check(&net.tina(), &formula.text(), &levels(markings, &places));
        prop_assert_eq!(result == "VALID TRUE", is_valid, "{}: {}\n{}", formula.text(), result, net.tina());
    }
}
