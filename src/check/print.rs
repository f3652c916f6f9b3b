//! Terms as SMT-LIB, in symbols of our own: `m3`, `n7`, `k9`, `s12`.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::term::{Sum, Term, TermId, Terms};
use super::{Result, invalid};
use crate::certificate::Variable;
use crate::smt::text;

/// Sharing stops at a quantifier, so nested quantifiers could print exponentially long.
const MAX_QUANTIFIED_TERMS: usize = 500_000;

pub fn symbol(variable: Variable) -> String {
    match variable {
        Variable::Tokens(place) => format!("m{place}"),
        Variable::Firings(transition) => format!("n{transition}"),
    }
}

pub fn declaration(variable: Variable) -> String {
    format!("(declare-fun {0} () Int) (assert (>= {0} 0))", symbol(variable))
}

pub fn term(terms: &Terms, root: TermId) -> Result<String> {
    shifted(terms, root, &BTreeMap::new())
}

/// The term once the variables have moved. A `let` that shadows them would be shorter, but there
/// are solvers that keep such a binding past its scope.
pub fn shifted(terms: &Terms, root: TermId, shift: &BTreeMap<Variable, i64>) -> Result<String> {
    Printer { terms, shift, quantified_terms: 0 }.scope(root)
}

/// Whether the operands of a term are in the same scope as the term.
fn is_open(term: &Term) -> bool {
    !matches!(term, Term::Exists(..))
}

struct Printer<'a> {
    terms: &'a Terms,
    shift: &'a BTreeMap<Variable, i64>,
    quantified_terms: usize,
}

impl Printer<'_> {
    /// Prints `root`, with a `let` for each compound term that it uses more than once.
    fn scope(&mut self, root: TermId) -> Result<String> {
        let ids = self.terms.below(root, |id| is_open(&self.terms[id]));
        let mut uses: FxHashMap<TermId, usize> = FxHashMap::default();
        for operand in ids
            .iter()
            .filter(|&&id| is_open(&self.terms[id]))
            .flat_map(|&id| self.terms[id].operands())
        {
            *uses.entry(operand).or_default() += 1;
        }
        let (mut texts, mut lets, mut let_count) = (FxHashMap::default(), String::new(), 0);
        for id in ids {
            // A term that is used once gives its text away.
            let mut operand = |id: TermId| {
                if uses[&id] == 1 {
                    std::mem::take(texts.entry(id).or_default())
                } else {
                    String::clone(&texts[&id])
                }
            };
            let mut text = self.node(id, &mut operand)?;
            if uses.get(&id).is_some_and(|&uses| uses > 1) && text.len() > 40 {
                lets += &format!("(let ((s{id} {text})) ");
                (text, let_count) = (format!("s{id}"), let_count + 1);
            }
            texts.insert(id, text);
        }
        Ok(lets + &texts[&root] + &")".repeat(let_count))
    }

    fn node(&mut self, id: TermId, operand: &mut dyn FnMut(TermId) -> String) -> Result<String> {
        let mut sum = |sum: &Sum| {
            text::sum(sum.terms.iter().map(|(&id, factor)| (factor, operand(id))), &sum.constant)
        };
        Ok(match &self.terms[id] {
            Term::Variable(variable) => {
                text::sum([(&1, symbol(*variable))], self.shift.get(variable).unwrap_or(&0))
            }
            Term::Bound(_) => format!("k{id}"),
            Term::Total(parts) => sum(parts),
            Term::Quotient(dividend, divisor) => format!("(div {} {divisor})", sum(dividend)),
            Term::Remainder(dividend, divisor) => format!("(mod {} {divisor})", sum(dividend)),
            Term::IfThenElse(condition, then, otherwise) => {
                let (then, otherwise) = (sum(then), sum(otherwise));
                format!("(ite {} {then} {otherwise})", operand(*condition))
            }
            Term::NonNegative(value) => format!("(>= {} 0)", sum(value)),
            Term::Zero(value) => format!("(= {} 0)", sum(value)),
            Term::Not(condition) => format!("(not {})", operand(*condition)),
            Term::And(conditions) => text::and(conditions.iter().map(|&id| operand(id))),
            Term::Or(conditions) => text::or(conditions.iter().map(|&id| operand(id))),
            Term::Exists(bound, body) => {
                self.quantified_terms +=
                    self.terms.below(*body, |id| is_open(&self.terms[id])).len();
                if self.quantified_terms > MAX_QUANTIFIED_TERMS {
                    return invalid("the quantified definitions expand past the limit");
                }
                let bound: Vec<_> = bound.iter().map(|id| format!("(k{id} Int)")).collect();
                format!("(exists ({}) {})", bound.join(" "), self.scope(*body)?)
            }
        })
    }
}
