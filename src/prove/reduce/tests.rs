//! The reduced net against enumeration of the original.

use std::collections::HashMap;

use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::certificate::Step;
use crate::input::Query;
use crate::model::Question;
use crate::prove::logic::sequence;
use crate::testing::{Marking, RandomFormula, RandomNet, property, read, seeded};

fn goal(file: &crate::input::NetFile, formula: &str) -> Predicate {
    let Question::Reachable(formula) = property(file, Query::Reachable(formula.into())).question
    else {
        unreachable!()
    };
    Predicate::lower(&file.net.additive(), &formula, true).unwrap()
}

/// Each reachable marking of a bounded net, with a way to it.
fn explore(net: &AdditiveNet) -> HashMap<Marking, Vec<Step>> {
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
        let reduced = relays::reduce(&file.net.additive(), &[&goal(&file, formula)]);
        let reduced = reduced.map_or(file.net.additive(), |(_, net)| net);
        assert_eq!(
            reduced.places.ids.iter().collect::<Vec<_>>().join(" "),
            kept,
            "{net}: {formula}"
        );
    }
}

#[test]
fn a_twin_stays_where_dropping_it_could_change_the_answer() {
    for (net, formula, kept) in [
        ("pl a (1) pl b (2) tr t a b -> c tr u a b -> c", "c >= 1", "a c t"),
        ("pl a (2) pl b (1) tr t a b -> c", "c >= 1", "b c t"),
        ("pl a (1) pl b (1) tr t a b -> c", "b + c >= 2", "b c t"),
        ("pl a (2) pl b (1) tr t a b -> c", "a + c >= 3", "a b c t"),
        ("pl a (2) pl b (2) tr t a*2 b -> c", "c >= 2", "a b c t"),
        ("pl a (1) pl b (1) tr t a b?1 -> c d tr u a -> c", "c >= 1", "a c t"),
        ("pl a (1) pl b (1) tr t a b?2 -> c tr u -> b", "c >= 1", "a b c t u"),
        ("pl a (1) pl b (1) tr t a b?-1 -> c", "c >= 1", "a b c t"),
    ] {
        let file = read(net);
        let reduced = twins::reduce(&file.net.additive(), &[&goal(&file, formula)]);
        let reduced = reduced.map_or(file.net.additive(), |(_, net)| net);
        let nodes = reduced.places.ids.iter().chain(reduced.transitions.ids.iter());
        assert_eq!(nodes.collect::<Vec<_>>().join(" "), kept, "{net}: {formula}");
    }
}

#[test]
fn the_firings_of_equal_transitions_are_counted_together() {
    let file = read("pl a (1) tr t a -> b tr u b -> a tr v a -> b");
    let (reduction, _) = twins::reduce(&file.net.additive(), &[&goal(&file, "b >= 2")]).unwrap();
    let expected = [(Variable::Firings(0), 1), (Variable::Firings(2), 1)];
    assert_eq!(reduction.meaning(Variable::Firings(0)), expected);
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
        let Some((chain, net)) = Chain::new(&file.net.additive(), &[&original]) else { return Ok(()) };
        prop_assert!(chain.serves(&original));
        // It need not serve another goal, but where it says so, it must.
        let other = RandomFormula::new(rng, &random, 1);
        let formula = if chain.serves(&goal(&file, &other.text())) { other } else { formula };
        let (reduced, target) = (explore(&net), chain.goal(&goal(&file, &formula.text())).unwrap());
        let witness = reduced.iter().find(|(marking, _)| target.implicant(marking).unwrap().is_some());
        prop_assert_eq!(witness.is_some(), markings.iter().any(|marking| formula.holds(&random, marking)));
        if let Some((_, steps)) = witness {
            let trace = chain.lift(&file.net.additive(), Trace { steps: sequence::compress(steps), ..Trace::default() }).unwrap();
            prop_assert!(formula.holds(&random, &sequence::replay(&file.net.additive(), &trace).unwrap().unwrap()));
        }
        for marking in markings {
            let value = |(variable, weight)| if let Variable::Tokens(place) = variable { weight * marking[place] } else { unreachable!() };
            let image: Marking = net.places.all().map(|place| chain.meaning(Variable::Tokens(place)).into_iter().map(value).sum()).collect();
            prop_assert!(reduced.contains_key(&image));
        }
    }
}
