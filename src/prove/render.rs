//! Proofs as text: certificates for the checker, and invariants and traces for people.

use super::literal::{Literal, Test};
use super::predicate::{Predicate, displacement, guard, symbol};
use super::sequence;
use super::structure::Invariant;
use crate::certificate::{self, Evidence, InvariantText, Step, Trace, Variable};
use crate::input::spell;
use crate::model::{Net, Property, Question, Verdict};
use crate::smt::text;

pub struct Proof(pub(super) Evidence<Invariant>);

fn variable(net: &Net, index: usize) -> Variable {
    index.checked_sub(net.places.len()).map_or(Variable::Tokens(index), Variable::Firings)
}

impl Proof {
    pub fn certificate(&self, net: &Net, property: &str, verdict: Verdict) -> String {
        let text = |invariant: &Invariant| InvariantText {
            parameters: invariant
                .iter()
                .flat_map(Predicate::variables)
                .map(|index| variable(net, index))
                .collect(),
            conjuncts: invariant
                .iter()
                .map(|conjunct| conjunct.to_smt(&|index| variable(net, index).symbol(net)))
                .collect(),
        };
        certificate::write(net, property, verdict, &self.0, text)
    }

    /// The invariant, one conjunct a line, in the syntax of formulas.
    pub fn show_invariant(&self, net: &Net) -> Option<Vec<String>> {
        let (Evidence::Invariant(invariant)
        | Evidence::Bound(invariant, _)
        | Evidence::InvariantOf(_, invariant)) = &self.0
        else {
            return None;
        };
        let conjuncts =
            if invariant.is_empty() { &[Predicate::constant(true)] } else { &invariant[..] };
        Some(conjuncts.iter().map(|conjunct| show(net, conjunct)).collect())
    }

    /// The traces, and where each ends.
    pub fn show_traces(&self, net: &Net) -> Vec<String> {
        match &self.0 {
            Evidence::Trace(trace) | Evidence::Bound(_, trace) => show_trace(net, trace),
            Evidence::Pump(trace, pump) => {
                [show_trace(net, trace), vec![format!("then for ever: {}", show_steps(net, pump))]]
                    .concat()
            }
            Evidence::Traces(traces) => {
                traces.iter().flat_map(|trace| show_trace(net, trace)).collect()
            }
            Evidence::Invariant(_) | Evidence::InvariantOf(..) => Vec::new(),
        }
    }

    pub fn has_trace(&self) -> bool {
        !matches!(self.0, Evidence::Invariant(_) | Evidence::InvariantOf(..))
    }
}

fn show(net: &Net, predicate: &Predicate) -> String {
    let side = |terms: &[(usize, i64)], sign: i64, constant: i64| {
        let term = |&(index, coefficient): &(usize, i64)| {
            let name = match variable(net, index) {
                Variable::Tokens(place) => spell(net.places.label(place)),
                Variable::Firings(transition) => {
                    format!("firings({})", spell(net.transitions.label(transition)))
                }
            };
            if sign * coefficient == 1 { name } else { format!("{}*{name}", sign * coefficient) }
        };
        let mut parts: Vec<_> =
            terms.iter().filter(|term| term.1.signum() == sign).map(term).collect();
        parts.extend((constant > 0 || parts.is_empty()).then(|| constant.max(0).to_string()));
        parts.join(" + ")
    };
    // Negative terms go to the other side, and the side with the first variable goes left.
    let compare = |terms: &[(usize, i64)], constant: i64, [relation, mirrored]: [&str; 2]| {
        let (left, right) = (side(terms, 1, -constant), side(terms, -1, constant));
        if terms[0].1 > 0 {
            format!("{left} {relation} {right}")
        } else {
            format!("{right} {mirrored} {left}")
        }
    };
    let join = |separator: &str, neutral: &str| {
        let operand = |operand: &Predicate| {
            if operand.operands().is_empty() {
                show(net, operand)
            } else {
                format!("({})", show(net, operand))
            }
        };
        predicate
            .operands()
            .iter()
            .map(operand)
            .reduce(|text, next| text + separator + &next)
            .unwrap_or(neutral.to_owned())
    };
    match predicate {
        Predicate::Literal(Literal { terms, test: Test::AtLeast(bound) }) => {
            compare(terms, *bound, [">=", "<="])
        }
        Predicate::Literal(Literal {
            terms,
            test: Test::Congruent { modulus, residue, holds },
        }) => {
            let sum = if terms.len() > 1 {
                format!("({})", side(terms, 1, 0))
            } else {
                side(terms, 1, 0)
            };
            format!("{sum} mod {modulus} {} {residue}", if *holds { "=" } else { "!=" })
        }
        Predicate::Equation(terms, constant) => compare(terms, *constant, ["=", "="]),
        Predicate::And(_) => join(" and ", "true"),
        Predicate::Or(_) => join(" or ", "false"),
    }
}

fn show_steps(net: &Net, steps: &[Step]) -> String {
    let step = |step: &Step| match step {
        Step::Fire(transition) => spell(net.transitions.label(*transition)),
        Step::Repeat(count, body) => format!("({})*{count}", show_steps(net, body)),
    };
    steps.iter().map(step).collect::<Vec<_>>().join(" ")
}

fn show_trace(net: &Net, trace: &Trace) -> Vec<String> {
    let marking = |marking: Vec<i64>| {
        let marked = marking.into_iter().enumerate().filter(|&(_, tokens)| tokens > 0);
        let marked: Vec<_> = marked
            .map(|(place, tokens)| format!("{} = {tokens}", spell(net.places.label(place))))
            .collect();
        if marked.is_empty() { "the empty marking".to_owned() } else { marked.join(", ") }
    };
    let end_of = |trace: &Trace| sequence::replay(net, trace).ok().flatten().map(marking);
    let start = end_of(&Trace { initial: trace.initial.clone(), steps: Vec::new() })
        .filter(|_| !net.open_places.is_empty());
    let steps =
        if trace.steps.is_empty() { "(empty)".to_owned() } else { show_steps(net, &trace.steps) };
    let lines = [
        start.map(|start| format!("starts at: {start}")),
        Some(format!("trace: {steps}")),
        end_of(trace).map(|end| format!("ends at: {end}")),
    ];
    lines.into_iter().flatten().collect()
}

/// The property as constrained Horn clauses, which are satisfiable exactly when no reachable
/// marking is a witness or a counterexample. `None` if it is not of that kind.
pub fn horn_clauses(net: &Net, property: &Property) -> Option<String> {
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
