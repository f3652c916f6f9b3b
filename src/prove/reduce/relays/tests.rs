//! The reduced net against enumeration of the original.

use std::collections::HashMap;

use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::input::Query;
use crate::model::Question;
use crate::prove::reduce::Chain;
use crate::testing::{Marking, RandomFormula, RandomNet, property, read, seeded};

fn goal(file: &crate::input::NetFile, formula: &str) -> Predicate {
    let Question::Reachable(formula) = property(file, Query::Reachable(formula.into())).question
    else {
        unreachable!()
    };
    Predicate::lower(&file.net, &formula, true).unwrap()
}

/// Each reachable marking of a bounded net, with a way to it.
fn explore(net: &Net) -> HashMap<Marking, Vec<Step>> {
    let (mut found, mut pending) =
        (HashMap::new(), vec![(net.initial_marking.clone(), Vec::new())]);
    while let Some((marking, steps)) = pending.pop() {
        if found.contains_key(&marking) {
            continue;
        }
        for transition in net.transitions.all() {
            let mut next = marking.clone();
            if sequence::fire(net.effects(transition), &mut next).unwrap() {
                pending.push((next, [&steps[..], &[Step::Fire(transition)]].concat()));
            }
        }
        found.insert(marking, steps);
    }
    found
}

#[test]
fn a_relay_stays_where_skipping_it_could_change_the_answer() {
    let chain = "pl a (1) tr t a -> b tr u b -> c tr v c*2 -> a";
    for (net, formula, kept) in [
        (chain, "c >= 1", "c"),
        (chain, "deadlock", "c"),
        (chain, "a = 0 and c >= 1", "c"),
        (chain, "b >= 1", "b c"),
        (chain, "c = 0", "b c"),
        (chain, "b + c = 0", "a c"),
        (chain, "c mod 2 = 1", "b c"),
        ("pl a (1) tr t a -> b tr u b -> a", "true", "b"),
        ("pl a (1) tr t a -> b tr u a?1 -> b", "b >= 2", "a b"),
        ("pl a (1) tr t a -> b tr u b?-1 -> c", "c >= 1", "a b c"),
    ] {
        let file = read(net);
        let reduced =
            SkippedRelays::new(&file.net, &[&goal(&file, formula)]).net(&file.net).unwrap();
        assert_eq!(
            reduced.places.ids.iter().collect::<Vec<_>>().join(" "),
            kept,
            "{net}: {formula}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_goal_is_reachable_in_the_reduced_net_exactly_when_it_is_in_the_original(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let random = RandomNet::new(rng).with_relays(rng);
        let (markings, true) = random.reachable() else { return Ok(()) };
        let (file, formula) = (read(&random.tina()), RandomFormula::new(rng, &random, seed as usize % 3));
        let original = goal(&file, &formula.text());
        // The second reduction works on the net that the first gave.
        let Some((chain, net)) = Chain::of(&[reduce, reduce], &file.net, &[&original]) else { return Ok(()) };
        prop_assert!(chain.serves(&original));
        // It need not serve another goal, but where it says so, it must.
        let other = RandomFormula::new(rng, &random, 1);
        let formula = if chain.serves(&goal(&file, &other.text())) { other } else { formula };
        let (reduced, target) = (explore(&net), chain.goal(&goal(&file, &formula.text())).unwrap());
        let witness = reduced.iter().find(|(marking, _)| target.implicant(marking).unwrap().is_some());
        prop_assert_eq!(witness.is_some(), markings.iter().any(|marking| formula.holds(&random, marking)));
        if let Some((_, steps)) = witness {
            let trace = chain.lift(&file.net, Trace { steps: sequence::compress(steps), ..Trace::default() }).unwrap();
            prop_assert!(formula.holds(&random, &sequence::replay(&file.net, &trace).unwrap().unwrap()));
        }
        for marking in markings {
            let value = |(variable, weight)| if let Variable::Tokens(place) = variable { weight * marking[place] } else { unreachable!() };
            let image: Marking = net.places.all().map(|place| chain.meaning(Variable::Tokens(place)).into_iter().map(value).sum()).collect();
            prop_assert!(reduced.contains_key(&image));
        }
    }
}
