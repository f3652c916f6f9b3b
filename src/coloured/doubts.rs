//! Tools differ on some terms, but only under some bindings. This looks for such a binding.

use super::{Bag, Binding, Result, Transition, Value, Variable};

/// How many bindings are tried for one colour, and for one multiset, which costs more to evaluate.
const TRIES_FOR_A_COLOUR: u64 = 1_000_000;
const TRIES_FOR_A_MULTISET: u64 = 10_000;

impl Transition {
    pub fn without_arcs(variables: Vec<Variable>, guard: Value) -> Self {
        Self { variables, guard, inputs: Vec::new(), outputs: Vec::new() }
    }

    /// Whether the guard may allow a binding under which the term is this colour.
    pub fn may_equal(&self, term: &Value, colour: i64) -> bool {
        self.may_allow(term.variables(), TRIES_FOR_A_COLOUR, |binding| {
            Ok(term.at(binding)? == colour)
        })
    }

    /// Whether a difference in the term may stop at zero where counting below zero would change the result.
    pub fn may_cut_off(&self, term: &Bag) -> bool {
        self.may_cut_off_within(term, false)
    }

    /// `is_operand` says that the term is added to another, or subtracted from one.
    fn may_cut_off_within(&self, term: &Bag, is_operand: bool) -> bool {
        match term {
            Bag::One(_) | Bag::All(_) => false,
            Bag::Times(_, bag) => self.may_cut_off_within(bag, is_operand),
            Bag::Product(members) => {
                members.iter().any(|(bag, _)| self.may_cut_off_within(bag, is_operand))
            }
            Bag::Sum(bags) => {
                bags.iter().any(|bag| self.may_cut_off_within(bag, is_operand || bags.len() > 1))
            }
            Bag::Difference(bags) if matches!(**bags, [Bag::All(_), Bag::One(_)]) => false,
            Bag::Difference(bags) => {
                let may_lack = || {
                    let contains = Value::Contains(bags.clone());
                    let lacks = |binding: &Binding| Ok(contains.at(binding)? == 0);
                    self.may_allow(term.variables(), TRIES_FOR_A_MULTISET, lacks)
                };
                is_operand && may_lack()
                    || self.may_cut_off_within(&bags[0], is_operand)
                    || self.may_cut_off_within(&bags[1], true)
            }
        }
    }

    /// False only if no binding passes both the guard and a test, which reads these `variables`.
    fn may_allow(
        &self,
        variables: u64,
        tries: u64,
        test: impl Fn(&Binding) -> Result<bool>,
    ) -> bool {
        let variables = variables | self.guard.variables();
        let size = |(index, variable): (usize, &Variable)| {
            if variables >> index & 1 == 1 { u64::from(variable.class.size) } else { 1 }
        };
        let sizes: Vec<_> = self.variables.iter().enumerate().map(size).collect();
        let count = sizes.iter().fold(1u64, |count, &size| count.saturating_mul(size));
        let mut binding = vec![0; sizes.len()];
        count > tries
            || (0..count).any(|mut rest| {
                for (value, size) in binding.iter_mut().zip(&sizes) {
                    (*value, rest) = ((rest % size) as u32, rest / size);
                }
                self.allows(&binding) != Ok(false) && test(&binding) != Ok(false)
            })
    }
}
