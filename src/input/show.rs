//! Properties in our own formula language, so that a user can see what was understood.

use std::collections::HashSet;

use super::formula::spell;
use crate::model::{Formula, Linear, Net, Nodes, Question, Relation};

/// A sentence has room for so many characters of a formula.
const LONGEST_CONDITION: usize = 300;

/// The kind of question, and after a colon what it is asked of.
pub fn question(net: &Net, asked: &Question) -> String {
    match asked {
        Question::Invariant(condition) => format!("invariant: {}", formula(net, condition)),
        Question::Reachable(condition) => format!("reachable: {}", formula(net, condition)),
        Question::Bound(places) => {
            format!("bound: {}", side(net, &Linear::sum_of(places.iter().copied()), 1))
        }
        Question::Bounded(places) if places.iter().copied().eq(net.places.all()) => {
            "bounded: every place".into()
        }
        Question::Bounded(places) => format!("bounded: {}", list(&net.places, places)),
        Question::Not(opposite) => format!("not {}", question(net, opposite)),
        Question::QuasiLiveness => "every transition can fire".into(),
        Question::DeadTransitions => "how many transitions can never fire".into(),
        Question::AlwaysReachable(condition) => {
            format!("always reachable: {}", formula(net, condition))
        }
        Question::Reversible => "the initial marking is always reachable".into(),
        Question::Live => "every transition can always fire again".into(),
        Question::Terminates => "every firing sequence is finite".into(),
        Question::Sound(end) => {
            let marked = end.iter().filter(|(_, tokens)| **tokens > 0);
            let marked =
                marked.map(|(&place, &tokens)| Formula::tokens(place, Relation::Equal, tokens));
            format!(
                "sound, with the final marking: {}",
                formula(net, &Formula::And(marked.collect()))
            )
        }
        Question::StableMarking => "some place never changes".into(),
        Question::Unanswerable { reason, .. } => format!("cannot be asked: {reason}"),
    }
}

fn list(nodes: &Nodes, listed: &[usize]) -> String {
    listed.iter().map(|&node| spell(nodes.label(node))).collect::<Vec<_>>().join(", ")
}

/// A question as a person would ask it.
pub fn plain_question(net: &Net, asked: &Question) -> String {
    let condition = |condition: &Formula| {
        let text = formula(net, condition);
        text.char_indices()
            .nth(LONGEST_CONDITION)
            .map_or(format!("`{text}`"), |(cut, _)| format!("`{} ...`", &text[..cut]))
    };
    match asked {
        Question::Invariant(safe) if safe.is_one_safety(net) => "Is it safe?".into(),
        Question::Invariant(always) => format!("Does {} always hold?", condition(always)),
        Question::Reachable(Formula::Deadlock) => "Can it come to a stop?".into(),
        Question::Reachable(some) => format!("Can {} come to hold?", condition(some)),
        Question::AlwaysReachable(target) => {
            format!("Can {} be reached, whatever has happened?", condition(target))
        }
        Question::Bound(places) if places.iter().collect::<HashSet<_>>().len() < places.len() => {
            format!("How large can {} be?", side(net, &Linear::sum_of(places.iter().copied()), 1))
        }
        Question::Bound(places) => {
            format!("How many tokens can be in {}?", net.places.listed(places))
        }
        Question::Bounded(places) if places.iter().copied().eq(net.places.all()) => {
            "Is it bounded?".into()
        }
        Question::Bounded(places) => {
            format!("Is there a limit to the tokens in {}?", net.places.listed(places))
        }
        Question::QuasiLiveness => "Can every transition fire?".into(),
        Question::StableMarking => "Is there a place whose tokens never change?".into(),
        Question::DeadTransitions => "Dead transitions?".into(),
        Question::Reversible => "Is it reversible?".into(),
        Question::Live => "Is it live?".into(),
        Question::Terminates => "Does it always end?".into(),
        Question::Sound(_) => "Is it sound?".into(),
        Question::Not(opposite) => {
            format!("Is the answer to this no? {}", plain_question(net, opposite))
        }
        Question::Unanswerable { .. } => "This question cannot be asked.".into(),
    }
}

fn formula(net: &Net, condition: &Formula) -> String {
    let operand = |mut operand: &Formula| {
        while let Formula::And(only) | Formula::Or(only) = operand
            && let [only] = &only[..]
        {
            operand = only;
        }
        match operand {
            Formula::And(several) | Formula::Or(several) if !several.is_empty() => {
                format!("({})", formula(net, operand))
            }
            _ => formula(net, operand),
        }
    };
    let join = |operands: &[Formula], word: &str, neutral: &str| match operands {
        [] => neutral.to_owned(),
        [only] => formula(net, only),
        _ => operands.iter().map(operand).collect::<Vec<_>>().join(word),
    };
    match condition {
        Formula::Compare(sum, relation) => comparison(net, sum, *relation),
        Formula::Multiple(sum, modulus) => {
            format!("({} - ({})) mod {modulus} = 0", side(net, sum, 1), side(net, sum, -1))
        }
        Formula::Fireable(transitions) if transitions.is_empty() => "false".into(),
        Formula::Fireable(transitions) => {
            format!("fireable({})", list(&net.transitions, transitions))
        }
        Formula::Deadlock => "deadlock".into(),
        Formula::Not(inner) if matches!(**inner, Formula::Deadlock | Formula::Fireable(_)) => {
            format!("not {}", formula(net, inner))
        }
        Formula::Not(inner) => format!("not ({})", formula(net, inner)),
        Formula::And(operands) => join(operands, " and ", "true"),
        Formula::Or(operands) => join(operands, " or ", "false"),
    }
}

/// Negative terms go to the other side, and the side with the first place goes left.
fn comparison(net: &Net, sum: &Linear, relation: Relation) -> String {
    let (symbol, mirrored) = match relation {
        Relation::Less => ("<", ">"),
        Relation::AtMost => ("<=", ">="),
        Relation::Equal => ("=", "="),
        Relation::Different => ("!=", "!="),
        Relation::AtLeast => (">=", "<="),
        Relation::Greater => (">", "<"),
    };
    let (positive, negative) = (side(net, sum, 1), side(net, sum, -1));
    if sum.terms.first().is_some_and(|&(_, coefficient)| coefficient < 0) {
        format!("{negative} {mirrored} {positive}")
    } else {
        format!("{positive} {symbol} {negative}")
    }
}

/// The terms of this sign, without it.
fn side(net: &Net, sum: &Linear, sign: i64) -> String {
    let term = |&(place, coefficient): &(usize, i64)| match coefficient.unsigned_abs() {
        1 => spell(net.places.label(place)),
        factor => format!("{factor}*{}", spell(net.places.label(place))),
    };
    let mut parts: Vec<_> =
        sum.terms.iter().filter(|term| term.1.signum() == sign).map(term).collect();
    parts.extend((sum.constant.signum() == sign).then(|| sum.constant.unsigned_abs().to_string()));
    if parts.is_empty() { "0".to_owned() } else { parts.join(" + ") }
}
