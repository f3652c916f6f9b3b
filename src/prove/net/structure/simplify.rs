//! Drops the atoms of a goal that the bounds of places decide.

use super::{Invariant, Structure};
use crate::prove::logic::literal::{Literal, Test, dot};
use crate::prove::logic::predicate::Predicate;

impl Structure<'_> {
    /// A predicate that agrees with `goal` on reachable markings. Wherever `reasons` hold, `goal`
    /// implies it, which is all that a proof of unreachability needs.
    pub fn simplify(&self, goal: &Predicate, reasons: &mut Invariant) -> Predicate {
        if let Predicate::Literal(literal) = goal {
            if self.is_impossible(literal) {
                let bounds = literal.terms.iter().flat_map(|&(place, _)| self.bounds(place));
                let is_used = |bound: &Predicate| match (literal.test, bound) {
                    (Test::AtLeast(_), Predicate::Literal(bound)) => {
                        let (place, sign) = bound.terms[0];
                        sign != literal.coefficient(place).signum()
                    }
                    _ => true,
                };
                reasons.extend(bounds.filter(is_used));
                return Predicate::constant(false);
            }
            return if self.is_impossible(&literal.negated()) {
                Predicate::constant(true)
            } else {
                goal.clone()
            };
        }
        let is_and = matches!(goal, Predicate::And(_));
        let first_reason = reasons.len();
        let mut operands = Vec::new();
        for operand in goal.operands() {
            let own_reasons = reasons.len();
            let operand = self.simplify(operand, reasons);
            if operand.is(!is_and) {
                // This operand decides alone, and `true` needs no reason at all.
                reasons.drain(first_reason..if is_and { own_reasons } else { reasons.len() });
                return operand;
            }
            operands.push(operand);
        }
        Predicate::junction(is_and, operands)
    }

    fn is_impossible(&self, literal: &Literal) -> bool {
        let extreme = |&(place, coefficient): &(usize, i64)| {
            let range = self.ranges[place];
            match literal.test {
                Test::AtLeast(_) => {
                    Some((coefficient, if coefficient > 0 { range.high? } else { range.low }))
                }
                Test::Congruent { .. } => {
                    (range.high == Some(range.low)).then_some((coefficient, range.low))
                }
            }
        };
        let extremes: Option<Vec<_>> = literal.terms.iter().map(extreme).collect();
        extremes.is_some_and(|extremes| {
            dot(extremes).is_ok_and(|greatest| !literal.test.accepts(greatest))
        })
    }
}
