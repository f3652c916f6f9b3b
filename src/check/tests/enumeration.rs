//! Random certificates whose truth enumeration decides. The checker must agree exactly.

use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::testing::{Marking, RandomFormula, RandomNet, seeded};

/// Invariants bound every place by this, so that all their markings can be listed.
const MOST: i64 = 4;

fn conjunct(rng: &mut Rng, net: &RandomNet) -> RandomFormula {
    match rng.u8(..12) {
        0 => RandomFormula::comparison(rng, net, &["=", "!="]),
        1 => RandomFormula::Remainder(
            net.initial.iter().map(|_| rng.i64(0..=1)).collect(),
            2,
            rng.i64(0..=1),
        ),
        _ => RandomFormula::Or(
            (0..rng.usize(1..=3))
                .map(|_| RandomFormula::comparison(rng, net, &[">=", "<="]))
                .collect(),
        ),
    }
}

/// A random invariant that is true or nearly so, a property, and whether the one proves the other.
fn random_invariant(rng: &mut Rng, net: &RandomNet) -> (RandomFormula, RandomFormula, bool) {
    let holds = |conjuncts: &[RandomFormula], marking: &Marking| {
        conjuncts.iter().all(|conjunct| conjunct.holds(net, marking))
    };
    let bound = |place| {
        RandomFormula::Compare(
            (0..net.initial.len()).map(|other| (other == place).into()).collect(),
            "<=",
            MOST,
        )
    };
    let mut fixed: Vec<_> = (0..net.initial.len()).map(bound).collect();
    fixed.extend(rng.bool().then(|| {
        RandomFormula::Compare(vec![1; net.initial.len()], "<=", net.initial.iter().sum())
    }));
    let markings = |conjuncts: &[RandomFormula]| -> Vec<_> {
        net.markings_up_to(MOST)
            .into_iter()
            .filter(|marking| holds(&fixed, marking) && holds(conjuncts, marking))
            .collect()
    };
    let successors = |markings: &[Marking]| -> Vec<_> {
        markings
            .iter()
            .flat_map(|marking| net.successors(marking))
            .chain([net.initial.clone()])
            .collect()
    };
    let mut conjuncts: Vec<_> = (0..25).map(|_| conjunct(rng, net)).collect();
    // Drop what is not inductive, then perhaps spoil the result a little.
    while let Some(escape) =
        successors(&markings(&conjuncts)).into_iter().find(|next| !holds(&conjuncts, next))
    {
        conjuncts.retain(|conjunct| conjunct.holds(net, &escape));
    }
    conjuncts.truncate(if rng.u8(..4) == 0 { conjuncts.len() / 2 } else { conjuncts.len() });
    let spoilers: Vec<_> = (0..rng.usize(..3)).map(|_| conjunct(rng, net)).collect();
    conjuncts.extend(spoilers.into_iter().filter(|spoiler| spoiler.holds(net, &net.initial)));
    let inside = markings(&conjuncts);
    let is_entailed =
        |formula: &RandomFormula| inside.iter().all(|marking| formula.holds(net, marking));
    // Sometimes a property of many clauses, which the checker treats apart.
    let mut parts: Vec<_> = (0..if rng.u8(..4) == 0 { 200 } else { 0 })
        .map(|_| conjunct(rng, net))
        .filter(is_entailed)
        .collect();
    let candidates =
        [conjunct(rng, net), RandomFormula::new(rng, net, 1), RandomFormula::new(rng, net, 1)];
    parts.push(
        candidates.iter().find(|&formula| is_entailed(formula)).unwrap_or(&candidates[0]).clone(),
    );
    let conjuncts = [fixed.clone(), conjuncts].concat();
    let is_valid = successors(&inside).iter().all(|next| holds(&conjuncts, next))
        && parts.iter().all(is_entailed);
    (RandomFormula::And(conjuncts), RandomFormula::And(parts), is_valid)
}

/// A random trace as text, and as the transitions that it fires.
fn random_trace(rng: &mut Rng, transitions: usize, depth: usize) -> (String, Vec<usize>) {
    let (mut text, mut firings) = (String::new(), Vec::new());
    for _ in 0..rng.usize(..3) {
        if depth > 0 && rng.bool() {
            let (count, (inner, fired)) =
                (rng.usize(..4), random_trace(rng, transitions, depth - 1));
            text += &format!("({count} {inner})");
            firings.extend(fired.repeat(count));
        } else {
            firings.push(rng.usize(..transitions));
            text += &format!("\"t{}\" ", firings[firings.len() - 1]);
        }
    }
    (text, firings)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn an_invariant_is_accepted_exactly_when_it_is_a_proof(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let net = RandomNet::new(rng);
        let (body, property, is_valid) = random_invariant(rng, &net);
        let parameters: String = (0..net.initial.len()).map(|place| format!("m.p{place} ")).collect();
        let body = body.smt(rng.bool());
        let result = always(&net.tina(), &property.text()).check("true", &invariant(&parameters, &body));
        prop_assert!(result.starts_with(if is_valid { "VALID" } else { "INVALID" }), "{result}\n{}{body}", net.tina());
    }

    #[test]
    fn a_trace_is_accepted_exactly_when_it_can_be_fired_into_the_target(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let mut net = RandomNet::new(rng);
        net.initial.iter_mut().for_each(|tokens| *tokens *= rng.i64(1..=4));
        for _ in 0..net.transitions.len() {
            let ((text, firings), target) = (random_trace(rng, net.transitions.len(), 2), RandomFormula::new(rng, &net, 1));
            let end = firings.iter().try_fold(net.initial.clone(), |marking, &transition| net.fire(transition, &marking));
            let expected = end.map_or("not enabled", |end| if target.holds(&net, &end) { "VALID TRUE" } else { "ends outside" });
            let result = case(&net.tina(), Query::Reachable(target.text())).check("true", &format!("(set-info :trace ({text}))"));
            prop_assert!(result.contains(expected), "{result}\n{}{text}", net.tina());
        }
    }
}
