//! Variables and invariants in a solver session.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use crate::prove::logic::literal::narrow;
use crate::prove::logic::predicate::{Predicate, symbol};
use crate::prove::logic::{Result, Setback};
use crate::smt::{Logic, Session};

/// What a session has been told. Each variable is declared when it is first used, and an invariant
/// stands behind a symbol that a query may assume, so that a core says which ones a proof needs.
pub struct Encoding {
    sort: &'static str,
    /// By variable.
    declared: Vec<bool>,
    assumptions: usize,
}

impl Encoding {
    pub fn new(logic: Logic) -> Self {
        let sort = if logic == Logic::Rationals { "Real" } else { "Int" };
        Self { sort, declared: Vec::new(), assumptions: 0 }
    }

    pub fn is_declared(&self, variable: usize) -> bool {
        self.declared.get(variable) == Some(&true)
    }

    /// Declares a variable that is never negative, and says whether it is new.
    pub fn declare(&mut self, session: &mut Session, variable: usize) -> bool {
        self.declared.resize(self.declared.len().max(variable + 1), false);
        let is_new = !std::mem::replace(&mut self.declared[variable], true);
        if is_new {
            session.declare(symbol(variable), self.sort);
            session.assert(format_args!("(>= {} 0)", symbol(variable)));
        }
        is_new
    }

    /// The predicate as a term, with its variables declared.
    pub fn term(&mut self, session: &mut Session, predicate: &Predicate) -> String {
        predicate.variables().for_each(|variable| _ = self.declare(session, variable));
        predicate.to_query()
    }

    /// Puts an invariant behind the next symbol, and returns that symbol.
    pub fn assumable(&mut self, session: &mut Session, invariant: &Predicate) -> String {
        let (term, name) = (self.term(session, invariant), assumption(self.assumptions));
        self.assumptions += 1;
        session.declare(&name, "Bool");
        session.assert(format_args!("(=> {name} {term})"));
        name
    }
}

/// The symbol of the invariant that was made assumable at this position.
pub fn assumption(position: usize) -> String {
    format!("a{position}")
}

pub fn tokens_in_model(value: &BigInt) -> Result<i64> {
    if value.is_negative() {
        return Err(Setback::false_model());
    }
    narrow(value.to_i128().ok_or(Setback::Overflow)?)
}
