//! An invariant as it is written. Its terms are left to the checker.

use std::collections::HashSet;

use super::parts::Variable;
use super::sexp::{Malformed, Sexp};

/// A `define-fun`.
#[derive(Debug, Clone)]
pub struct Definition<'a> {
    pub name: Sexp<'a>,
    pub parameters: Sexp<'a>,
    pub sort: Sexp<'a>,
    pub body: Sexp<'a>,
}

#[derive(Debug, Clone)]
pub struct Invariant<'a> {
    /// In the file's order.
    pub definitions: Vec<Definition<'a>>,
    /// Which of them is the invariant.
    pub main: usize,
    /// What each of its parameters stands for.
    pub arguments: Vec<Variable>,
    /// The size of the file, which sets how much work expanding the definitions may take.
    pub text_bytes: usize,
}

impl<'a> Definition<'a> {
    pub(super) fn new(command: Sexp<'a>) -> Result<Self, Malformed> {
        let offset = command.offset;
        match <[Sexp; 5]>::try_from(command.into_list()?) {
            Ok([head, name, parameters, sort, body]) if head.is("define-fun") => {
                Ok(Self { name, parameters, sort, body })
            }
            _ => Malformed::at(offset, "define-fun takes a name, parameters, a sort and a body"),
        }
    }

    /// The variables that the parameters name, each at most once.
    pub(super) fn arguments(
        &self,
        resolve: impl Fn(&str) -> Option<Variable>,
    ) -> Result<Vec<Variable>, Malformed> {
        let mut seen = HashSet::new();
        let argument = |parameter: &Sexp| {
            let name = parameter.pair()?.0.symbol()?;
            match resolve(name) {
                None => parameter
                    .fault(format!("unknown parameter `{name:.80}`: no such place or transition")),
                Some(variable) if !seen.insert(variable) => {
                    parameter.fault(format!("repeated parameter `{name:.80}`"))
                }
                Some(variable) => Ok(variable),
            }
        };
        self.parameters.list()?.iter().map(argument).collect()
    }
}
