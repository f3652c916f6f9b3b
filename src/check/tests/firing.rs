//! Each part of the checker that fires transitions, against the tests' own oracle.

use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::testing::{RandomNet, seeded};

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn all_parts_agree_on_what_one_firing_does(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let mut net = RandomNet::new(rng);
        prop_assume!(!net.transitions.is_empty());
        // Only `t0` is left, and a token in a further place lets it fire at most once.
        net.transitions.truncate(1);
        let next = net.fire(0, &net.initial);
        let text = net.tina().replace("tr t0", "pl once (1) tr t0 once");
        let end = next.as_ref().unwrap_or(&net.initial);
        let is = |marking: &[i64], once: u8| {
            let places = marking.iter().enumerate().map(|(place, tokens)| format!(" and p{place} = {tokens}"));
            format!("(once = {once}{})", places.collect::<String>())
        };
        let is_valid = |query: Query, evidence: &str| {
            rules::check(&case(&text, query).on(Vec::new()), "true", evidence).starts_with("VALID")
        };
        let (arrives, stays) = (is(end, 0), is(&net.initial, 1));
        let is_enabled = next.is_some();
        for trace in ["('t0')", "((1 't0') (0 't0'))"] {
            prop_assert_eq!(is_valid(Query::Reachable(arrives.clone()), &format!("(trace :trace {trace})")), is_enabled);
        }
        let listed = format!("(markings :markings {})", 1 + u8::from(is_enabled));
        prop_assert!(is_valid(Query::Invariant(format!("{stays} or {arrives}")), &listed), "{text}");

        // An invariant or a diagram of the start is closed exactly if it has the next marking too.
        for markings in [vec![(&net.initial, 1)], vec![(&net.initial, 1), (end, 0)]] {
            let is_closed = !is_enabled || markings.len() == 2;
            let states = |pattern: fn(String, i64) -> String, wrap: &str| -> String {
                let state = |(marking, once): &(&Vec<i64>, i64)| {
                    let places = marking.iter().enumerate().map(|(place, &tokens)| pattern(format!("p{place}"), tokens));
                    format!("({wrap}{}{})", places.collect::<String>(), pattern("once".into(), *once))
                };
                markings.iter().map(state).collect()
            };
            let parameters: String = (0..end.len()).map(|place| format!("m.p{place} ")).collect();
            let body = format!("(or false {})", states(|place, tokens| format!(" (= m.{place} {tokens})"), "and"));
            let defined = invariant(&(parameters + "m.once"), &body);
            let anything = || Query::Invariant("true".into());
            prop_assert_eq!(is_valid(anything(), &format!("(invariant :definitions ({defined}))")), is_closed);
            let tokens = |place, tokens| if tokens > 0 { format!("('{place}' {tokens})") } else { String::new() };
            let edges = ["0 0", "0 0 1 0"][markings.len() - 1];
            let diagram = format!("(diagram :diagram ((({}) (({edges})))))", states(tokens, ""));
            prop_assert_eq!(is_valid(anything(), &diagram), is_closed);
        }
    }
}
