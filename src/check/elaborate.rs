//! Sort-checks a certificate's definitions and turns them into our own terms. No byte of the
//! certificate goes any further than this file.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

use super::term::{MAX_NUMBER_BITS, Sum, Term, TermId, Terms};
use crate::certificate::{Definition, Invariant, Kind, Malformed, Meter, Sexp};
use crate::model::MAX_NESTING;

/// How deep terms may get once definitions are expanded.
const MAX_DEPTH: usize = 4 * MAX_NESTING;
/// The work that expansion may add to the work of reading the text once.
const EXPANSION_WORK: usize = 3_000_000;
const WORK_PER_BYTE: usize = 2;
/// A long number counts as more work, since it takes more memory.
const BITS_PER_STEP: u64 = 128;

const BUILT_IN: [&str; 27] = [
    "true", "false", "not", "and", "or", "xor", "=>", "ite", "=", "distinct", "<", "<=", ">", ">=",
    "+", "-", "*", "div", "mod", "abs", "let", "forall", "exists", "!", "_", "as", "match",
];

type Result<T> = std::result::Result<T, Malformed>;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Value {
    Bool(TermId),
    Int(Rc<Sum>),
}

impl Value {
    fn int(sum: Sum) -> Self {
        Self::Int(Rc::new(sum))
    }

    fn has_sort(&self, sort: &Sexp) -> bool {
        sort.is(if matches!(self, Self::Bool(_)) { "Bool" } else { "Int" })
    }
}

/// The names in scope, innermost binding last, and how many definitions may be used.
struct Scope<'a> {
    bindings: HashMap<&'a str, Vec<Value>>,
    visible_definitions: usize,
}

pub fn invariant(terms: &mut Terms, invariant: &Invariant, meter: Meter) -> Result<TermId> {
    let mut elaborator = Elaborator {
        terms,
        meter,
        definitions: &invariant.definitions,
        by_name: HashMap::new(),
        calls: HashMap::new(),
        work_left: EXPANSION_WORK + WORK_PER_BYTE * invariant.text_bytes,
        depth: 0,
    };
    for (index, definition) in invariant.definitions.iter().enumerate() {
        let name = definition.name.symbol()?;
        if BUILT_IN.contains(&name) || elaborator.by_name.insert(name, index).is_some() {
            return definition.name.fault(format!(
                "`{name:.80}` is built in or already defined, and cannot be redefined"
            ));
        } else if index != invariant.main {
            // Every definition must be well formed, used or not.
            let placeholders = elaborator.fresh_variables(&definition.parameters, true)?;
            elaborator.call(index, placeholders, &definition.name)?;
        }
    }
    let arguments = invariant
        .arguments
        .iter()
        .map(|&variable| Value::int(elaborator.terms.variable(variable)))
        .collect();
    let main = &invariant.definitions[invariant.main];
    condition(&elaborator.call(invariant.main, arguments, &main.name)?, &main.sort)
}

fn condition(value: &Value, at: &Sexp) -> Result<TermId> {
    if let Value::Bool(id) = value { Ok(*id) } else { at.fault("expected sort Bool, found Int") }
}

fn integer<'v>(value: &'v Value, at: &Sexp) -> Result<&'v Sum> {
    if let Value::Int(sum) = value { Ok(sum) } else { at.fault("expected sort Int, found Bool") }
}

struct Elaborator<'a> {
    terms: &'a mut Terms,
    meter: Meter<'a>,
    definitions: &'a [Definition<'a>],
    by_name: HashMap<&'a str, usize>,
    calls: HashMap<(usize, Vec<Value>), Value>,
    work_left: usize,
    depth: usize,
}

impl<'a> Elaborator<'a> {
    fn spend(&mut self, work: usize, at: &Sexp) -> Result<()> {
        let Some(left) = self.work_left.checked_sub(work) else {
            return at.fault("the definitions expand past the limit");
        };
        self.work_left = left;
        self.meter.count(work, at.offset)
    }

    fn term(&mut self, sexp: &Sexp<'a>, scope: &mut Scope<'a>) -> Result<Value> {
        self.depth += 1;
        let value = match &sexp.kind {
            _ if self.depth > MAX_DEPTH => {
                return sexp.fault("the definitions nest past the limit");
            }
            Kind::Numeral(digits) if digits.len() as u64 <= MAX_NUMBER_BITS => {
                Value::int(Sum::constant(sexp.number::<BigInt>()?))
            }
            Kind::Numeral(_) => {
                return sexp.fault(format!("a number is past the limit of {MAX_NUMBER_BITS} bits"));
            }
            Kind::Symbol(name) => {
                match scope.bindings.get(name).and_then(|shadowed| shadowed.last()) {
                    Some(value) => value.clone(),
                    None => self.apply(sexp, Vec::new(), scope)?,
                }
            }
            Kind::List(items) => match &items[..] {
                [head, bindings, body] if head.is("let") => {
                    // The bound terms see the outer scope only: `let` binds in parallel.
                    let values =
                        bindings.list()?.iter().map(|binding| self.named(binding.pair()?.1, scope));
                    let values = values.collect::<Result<_>>()?;
                    self.within(bindings, values, body, scope)?
                }
                [head, variables, body] if head.is("exists") || head.is("forall") => {
                    self.quantified(head.is("forall"), variables, body, scope)?
                }
                [head, operands @ ..] if !operands.is_empty() => {
                    let values = operands
                        .iter()
                        .map(|operand| self.term(operand, scope))
                        .collect::<Result<_>>()?;
                    self.apply(head, values, scope)?
                }
                _ => return sexp.fault("an application needs an operator and operands"),
            },
            _ => return sexp.fault("this is not a term of linear integer arithmetic"),
        };
        self.depth -= 1;
        self.within_limits(&value, sexp)?;
        Ok(value)
    }

    fn named(&mut self, sexp: &Sexp<'a>, scope: &mut Scope<'a>) -> Result<Value> {
        let value = self.term(sexp, scope)?;
        let total = if let Value::Int(sum) = &value { self.terms.total(sum) } else { None };
        Ok(total.map_or(value, Value::int))
    }

    fn within_limits(&mut self, value: &Value, at: &Sexp) -> Result<()> {
        let (depth, size) = match value {
            Value::Bool(id) => (self.terms.depth(*id), 1),
            Value::Int(sum)
                if sum
                    .terms
                    .values()
                    .chain([&sum.constant])
                    .any(|number| number.bits() > MAX_NUMBER_BITS) =>
            {
                return at.fault(format!("a number is past the limit of {MAX_NUMBER_BITS} bits"));
            }
            Value::Int(sum) => (
                sum.terms.keys().map(|&id| self.terms.depth(id)).max().unwrap_or(0),
                sum.terms
                    .values()
                    .chain([&sum.constant])
                    .map(|number| 1 + (number.bits() / BITS_PER_STEP) as usize)
                    .sum(),
            ),
        };
        if depth > MAX_DEPTH {
            return at.fault("the definitions nest past the limit");
        }
        self.spend(size, at)
    }

    /// `body`, with the names of a binding or parameter list standing for `values`.
    fn within(
        &mut self,
        pairs: &Sexp<'a>,
        values: Vec<Value>,
        body: &Sexp<'a>,
        scope: &mut Scope<'a>,
    ) -> Result<Value> {
        let mut names = HashSet::new();
        for (pair, value) in pairs.list()?.iter().zip(values) {
            let name = pair.pair()?.0.symbol()?;
            if BUILT_IN.contains(&name) || !names.insert(name) {
                return pair.fault(format!(
                    "`{name:.80}` is built in or repeated, and cannot be redefined"
                ));
            }
            scope.bindings.entry(name).or_default().push(value);
        }
        let value = self.term(body, scope)?;
        for name in names {
            scope.bindings.entry(name).or_default().pop();
        }
        Ok(value)
    }

    /// A new variable for each `(name sort)`. With `any_factor`, an integer is the constant 1
    /// instead, so that a parameter may be a factor or a divisor until a call says otherwise.
    fn fresh_variables(&mut self, declarations: &Sexp, any_factor: bool) -> Result<Vec<Value>> {
        let fresh = |declaration: &Sexp| {
            let variable = if any_factor {
                Sum::constant(1)
            } else {
                Sum::of(self.terms.fresh_bound_variable())
            };
            match declaration.pair()?.1 {
                sort if sort.is("Int") => Ok(Value::int(variable)),
                sort if sort.is("Bool") => {
                    Ok(Value::Bool(self.terms.add(Term::NonNegative(variable))))
                }
                sort => sort.fault("the only sorts are Int and Bool"),
            }
        };
        declarations.list()?.iter().map(fresh).collect()
    }

    fn quantified(
        &mut self,
        universal: bool,
        variables: &Sexp<'a>,
        body: &Sexp<'a>,
        scope: &mut Scope<'a>,
    ) -> Result<Value> {
        let values = self.fresh_variables(variables, false)?;
        let bound = values.iter().flat_map(|value| match value {
            Value::Int(sum) => sum.terms.keys().copied().collect(),
            Value::Bool(id) => self.terms[*id].operands(),
        });
        let bound: Vec<_> = bound.collect();
        let inner = condition(&self.within(variables, values, body, scope)?, body)?;
        if bound.is_empty() {
            return Ok(Value::Bool(inner));
        }
        // ∀x. f is ¬∃x. ¬f.
        let negate_if_universal =
            |terms: &mut Terms, id| if universal { terms.not(id) } else { id };
        let witness = negate_if_universal(self.terms, inner);
        let exists = self.terms.add(Term::Exists(bound, witness));
        Ok(Value::Bool(negate_if_universal(self.terms, exists)))
    }

    fn apply(&mut self, head: &Sexp, operands: Vec<Value>, scope: &Scope) -> Result<Value> {
        let name = head.symbol()?;
        match self.by_name.get(name) {
            _ if scope.bindings.get(name).is_some_and(|shadowed| !shadowed.is_empty()) => {
                head.fault(format!("`{name:.80}` is a variable here, not a function"))
            }
            Some(&index) if index < scope.visible_definitions => self.call(index, operands, head),
            Some(_) => {
                head.fault(format!("`{name:.80}` is not defined yet: recursion is not allowed"))
            }
            None if BUILT_IN.contains(&name) => self.built_in(name, &operands, head),
            None => head.fault(format!("unknown symbol `{name:.80}`")),
        }
    }

    fn call(&mut self, index: usize, arguments: Vec<Value>, at: &Sexp) -> Result<Value> {
        let key = (index, arguments);
        if let Some(value) = self.calls.get(&key) {
            return Ok(value.clone());
        }
        let definition = &self.definitions[index];
        let parameters = definition.parameters.list()?;
        let fits = |(parameter, argument): (&Sexp, &Value)| {
            parameter.pair().is_ok_and(|(_, sort)| argument.has_sort(sort))
        };
        if parameters.len() != key.1.len() || !parameters.iter().zip(&key.1).all(fits) {
            return at.fault("the parameters have the wrong number or sorts");
        }
        let mut scope = Scope { bindings: HashMap::new(), visible_definitions: index };
        let value =
            self.within(&definition.parameters, key.1.clone(), &definition.body, &mut scope)?;
        if !value.has_sort(&definition.sort) {
            return definition.sort.fault("the body does not have this sort");
        }
        self.calls.insert(key, value.clone());
        Ok(value)
    }

    fn built_in(&mut self, name: &str, operands: &[Value], at: &Sexp) -> Result<Value> {
        let conditions =
            || operands.iter().map(|operand| condition(operand, at)).collect::<Result<Vec<_>>>();
        Ok(Value::Bool(match (name, operands) {
            ("true", []) | ("and", [_, ..]) => self.terms.and(conditions()?),
            ("false", []) | ("or", [_, ..]) => self.terms.or(conditions()?),
            ("not", [operand]) => self.terms.not(condition(operand, at)?),
            ("=>", [premises @ .., conclusion]) if !premises.is_empty() => {
                let premises = self.terms.and(conditions()?[..premises.len()].to_vec());
                let unmet = self.terms.not(premises);
                self.terms.or(vec![unmet, condition(conclusion, at)?])
            }
            ("xor", [first, rest @ ..]) if !rest.is_empty() => {
                let mut parity = first.clone();
                for operand in rest {
                    parity = Value::Bool(self.compare(
                        "distinct",
                        &parity,
                        &Value::Bool(condition(operand, at)?),
                        at,
                    )?);
                    self.within_limits(&parity, at)?;
                }
                return Ok(parity);
            }
            ("ite", [test, Value::Bool(then), Value::Bool(otherwise)]) => {
                self.choice(condition(test, at)?, *then, *otherwise)
            }
            ("=" | "distinct" | "<" | "<=" | ">" | ">=", [_, _, ..]) => {
                // `distinct` compares all pairs, and the others compare neighbours.
                let reach = if name == "distinct" { operands.len() } else { 1 };
                let mut comparisons = Vec::new();
                for (index, left) in operands.iter().enumerate() {
                    for right in operands[index + 1..].iter().take(reach) {
                        self.within_limits(left, at)
                            .and_then(|()| self.within_limits(right, at))?;
                        comparisons.push(self.compare(name, left, right, at)?);
                    }
                }
                self.terms.and(comparisons)
            }
            _ => return self.arithmetic(name, operands, at).map(Value::int),
        }))
    }

    fn choice(&mut self, test: TermId, then: TermId, otherwise: TermId) -> TermId {
        let fails = self.terms.not(test);
        let cases = vec![self.terms.and(vec![test, then]), self.terms.and(vec![fails, otherwise])];
        self.terms.or(cases)
    }

    fn compare(
        &mut self,
        relation: &str,
        left: &Value,
        right: &Value,
        at: &Sexp,
    ) -> Result<TermId> {
        let opposite = match (relation, left, right) {
            ("=", Value::Bool(left), Value::Bool(right)) => {
                let opposite = self.terms.not(*right);
                return Ok(self.choice(*left, *right, opposite));
            }
            ("=", ..) => {
                return Ok(self.terms.equal(integer(left, at)?.clone(), integer(right, at)?));
            }
            (">=", ..) => {
                return Ok(self.terms.at_least(integer(left, at)?.clone(), integer(right, at)?));
            }
            ("<=", ..) => return self.compare(">=", right, left, at),
            ("<", ..) => ">=",
            (">", ..) => "<=",
            _ => "=",
        };
        let opposite = self.compare(opposite, left, right, at)?;
        Ok(self.terms.not(opposite))
    }

    fn arithmetic(&mut self, name: &str, operands: &[Value], at: &Sexp) -> Result<Sum> {
        let term = match (name, operands) {
            ("-", [operand]) => return Ok(Sum::default().plus(-1, integer(operand, at)?)),
            ("+" | "-", [first, rest @ ..]) => {
                let sign = if name == "+" { 1 } else { -1 };
                return rest.iter().try_fold(integer(first, at)?.clone(), |sum, next| {
                    Ok(sum.plus(sign, integer(next, at)?))
                });
            }
            ("*", [first, rest @ ..]) => {
                let mut product = first.clone();
                for next in rest {
                    let (left, right) = (integer(&product, at)?, integer(next, at)?);
                    let (factor, sum) =
                        if left.terms.is_empty() { (left, right) } else { (right, left) };
                    if !factor.terms.is_empty() {
                        return at.fault("non-linear term: one side of `*` must be a constant");
                    }
                    product = Value::int(Sum::default().plus(factor.constant.clone(), sum));
                    self.within_limits(&product, at)?;
                }
                return integer(&product, at).cloned();
            }
            ("div" | "mod", [dividend, divisor]) => {
                match (integer(dividend, at)?.clone(), integer(divisor, at)?) {
                    (_, divisor) if !divisor.terms.is_empty() => {
                        return at.fault("non-linear term: the divisor must be a constant");
                    }
                    (_, divisor) if divisor.constant.is_zero() => {
                        return at.fault("division by zero");
                    }
                    (_, divisor) if divisor.constant.is_negative() => {
                        return at.fault("the divisor must be positive");
                    }
                    (dividend, divisor) if dividend.terms.is_empty() => {
                        let (quotient, remainder) =
                            dividend.constant.div_mod_floor(&divisor.constant);
                        return Ok(Sum::constant(if name == "div" { quotient } else { remainder }));
                    }
                    (dividend, divisor) if name == "div" => {
                        Term::Quotient(dividend, divisor.constant.clone())
                    }
                    (dividend, divisor) => Term::Remainder(dividend, divisor.constant.clone()),
                }
            }
            ("abs", [operand]) => {
                let sum = integer(operand, at)?;
                Term::IfThenElse(
                    self.terms.add(Term::NonNegative(sum.clone())),
                    sum.clone(),
                    Sum::default().plus(-1, sum),
                )
            }
            ("ite", [test, then, otherwise]) => Term::IfThenElse(
                condition(test, at)?,
                integer(then, at)?.clone(),
                integer(otherwise, at)?.clone(),
            ),
            _ => return at.fault(format!("`{name}` cannot take these operands")),
        };
        Ok(Sum::of(self.terms.add(term)))
    }
}
