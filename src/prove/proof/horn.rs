//! A property as a problem for Horn-clause solvers.

use crate::model::{AdditiveNet, Property, Question};
use crate::prove::logic::predicate::{Predicate, displacement, guard, symbol};
use crate::smt::text;

/// The property as constrained Horn clauses, which are satisfiable exactly when no reachable
/// marking is a witness or a counterexample. `None` if it is not of that kind.
pub fn horn_clauses(net: &AdditiveNet, property: &Property) -> Option<String> {
    let feared = match &property.question {
        Question::Invariant(formula) => Predicate::lower(net, formula, false),
        Question::Reachable(formula) => Predicate::lower(net, formula, true),
        _ => return None,
    };
    // One unused argument keeps the clauses well formed for a net with no place.
    let names: Vec<_> = (0..net.places.len().max(1)).map(symbol).collect();
    let binders = names.iter().map(|name| format!("({name} Int)")).collect::<Vec<_>>().join(" ");
    let reachable = |arguments: &[String]| format!("(reachable {})", arguments.join(" "));
    let clause = |premises: Vec<String>, conclusion: String| {
        format!("(assert (forall ({binders}) (=> {} {conclusion})))\n", text::and(premises))
    };
    let mut clauses = format!(
        "(set-logic HORN)\n(declare-fun reachable ({}) Bool)\n",
        vec!["Int"; names.len()].join(" ")
    );
    let initial = net.places.all().map(|place| match net.initial(place) {
        tokens if tokens.is_fixed() => format!("(= {} {})", names[place], tokens.at_least),
        tokens => text::and(
            tokens
                .at_most
                .map(|most| format!("(<= {} {most})", names[place]))
                .into_iter()
                .chain([format!("(>= {} {})", names[place], tokens.at_least)]),
        ),
    });
    clauses += &clause(initial.collect(), reachable(&names));
    for effects in net.transitions.all().map(|transition| net.effects(transition)) {
        let mut after = names.clone();
        displacement(effects)
            .for_each(|(place, delta)| after[place] = text::sum([(1, symbol(place))], delta));
        let guards = guard(effects).map(|literal| Predicate::Literal(literal).to_query());
        clauses +=
            &clause([reachable(&names)].into_iter().chain(guards).collect(), reachable(&after));
    }
    Some(
        clauses
            + &clause(vec![reachable(&names), feared.ok()?.to_query()], "false".into())
            + "(check-sat)\n",
    )
}
