//! From the elements of a term to a term, with its sorts checked.

use std::sync::Arc;

use super::declarations::{Declarations, beyond, integer, only_child, size};
use crate::coloured::{
    Arithmetic, Bag, MOST_VARIABLES, Members, Sort, Transition, Value, Variable,
};
use crate::input::error::{InputError, Result};
use crate::input::limits::{FORMULA_SIZE, too_deep};
use crate::input::xml::Element;
use crate::model::{MAX_NESTING, Relation};

#[derive(Clone)]
enum Typed {
    Colour(Value, Sort),
    Number(Value),
    Bag(Bag, Sort),
}

/// A term with the element that it was read from.
type Operand<'a> = (Typed, Element<'a>);

/// Reads the terms of one transition, or of one marking.
pub struct Terms<'d, 'a> {
    declarations: &'d mut Declarations<'a>,
    pub variables: Vec<Variable>,
    /// The id of each declared variable that has occurred, with its value.
    known: Vec<(&'a str, Typed)>,
    /// The parameters of the operator that is being expanded, with their terms and sizes.
    arguments: Vec<(&'a str, Typed, usize)>,
    /// Each term whose neighbour is taken in a sort that is not cyclic, with the colour that has
    /// none, and the refusal in case the term can be that colour.
    open_ends: Vec<(Value, i64, InputError)>,
    /// The parts of a partition are being compared, so a tuple keeps them as colours.
    compares_parts: bool,
    depth: usize,
    size: usize,
}

pub fn sum(mut bags: Vec<Bag>) -> Bag {
    if bags.len() == 1 { bags.remove(0) } else { Bag::Sum(bags) }
}

fn is_same(one: &Sort, other: &Sort) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(one, other)| Arc::ptr_eq(one, other))
}

fn shown(sort: &Sort) -> String {
    let names: Vec<_> = sort.iter().map(|class| class.name.as_str()).collect();
    format!("`{}`", if names.is_empty() { "dot".to_owned() } else { names.join(" × ") })
}

fn expect_sort(found: &Sort, wanted: &Sort, at: Element) -> Result<()> {
    if is_same(found, wanted) {
        return Ok(());
    }
    Err(at.error(format!(
        "this term has the sort {}, where {} is needed",
        shown(found),
        shown(wanted)
    )))
}

fn number((term, at): Operand) -> Result<Value> {
    if let Typed::Number(value) = term {
        Ok(value)
    } else {
        Err(at.error("expected a number here"))
    }
}

fn colour((term, at): Operand) -> Result<(Value, Sort)> {
    if let Typed::Colour(value, sort) = term {
        Ok((value, sort))
    } else {
        Err(at.error("expected one colour here"))
    }
}

fn exactly<'a, const N: usize>(
    operands: Vec<Operand<'a>>,
    of: Element,
) -> Result<[Operand<'a>; N]> {
    let count = operands.len();
    operands
        .try_into()
        .map_err(|_| of.error(format!("<{}> takes {N} subterms, not {count}", of.name())))
}

fn relation(name: &str) -> Option<Relation> {
    Some(match name {
        "equality" => Relation::Equal,
        "inequality" => Relation::Different,
        "lessthan" | "lt" | "ltp" => Relation::Less,
        "lessthanorequal" | "leq" => Relation::AtMost,
        "greaterthan" | "gt" | "gtp" => Relation::Greater,
        "greaterthanorequal" | "geq" => Relation::AtLeast,
        _ => return None,
    })
}

fn takes_a_part(term: Element) -> bool {
    term.name() == "partitionelementof" || term.children().any(takes_a_part)
}

fn arithmetic(name: &str) -> Option<Arithmetic> {
    Some(match name {
        "addition" => Arithmetic::Plus,
        "subtraction" => Arithmetic::Minus,
        "mult" => Arithmetic::Times,
        "div" => Arithmetic::Quotient,
        "mod" => Arithmetic::Remainder,
        _ => return None,
    })
}

impl<'d, 'a> Terms<'d, 'a> {
    pub fn new(declarations: &'d mut Declarations<'a>) -> Self {
        let (variables, known, arguments, open_ends) = Default::default();
        Self {
            declarations,
            variables,
            known,
            arguments,
            open_ends,
            compares_parts: false,
            depth: 0,
            size: 0,
        }
    }

    /// The standard gives the last colour of a finite enumeration no successor, and the first no
    /// predecessor. So the guard must keep the terms that were read away from those.
    pub fn expect_no_wrapping(&self, transition: &Transition) -> Result<()> {
        match self.open_ends.iter().find(|(term, end, _)| transition.may_equal(term, *end)) {
            Some((.., refusal)) => Err(refusal.clone()),
            None => Ok(()),
        }
    }

    pub fn bag_of(&mut self, term: Element<'a>, wanted: &Sort) -> Result<Bag> {
        let operand = (self.term(term)?, term);
        let (bag, sort) = self.bag(operand)?;
        expect_sort(&sort, wanted, term).map(|()| bag)
    }

    pub fn condition(&mut self, term: Element<'a>) -> Result<Value> {
        let operand = (self.term(term)?, term);
        self.truth(operand)
    }

    fn boolean(&self, value: Value) -> Typed {
        Typed::Colour(value, vec![self.declarations.boolean.clone()])
    }

    fn truth(&self, operand: Operand) -> Result<Value> {
        let at = operand.1;
        let (value, sort) = colour(operand)?;
        expect_sort(&sort, &vec![self.declarations.boolean.clone()], at).map(|()| value)
    }

    /// One colour stands for itself once. As GreatSPN writes it, a part of a partition that no
    /// place or variable has as its sort stands for each colour in it.
    fn bag(&self, (term, at): Operand) -> Result<(Bag, Sort)> {
        let Declarations { partitions, used_as_sorts, .. } = &*self.declarations;
        match term {
            Typed::Bag(bag, sort) => Ok((bag, sort)),
            Typed::Number(_) => Err(at.error("expected colours here, not a number")),
            Typed::Colour(value, sort) => {
                let mut unused = partitions.iter().filter(|(id, _)| !used_as_sorts.contains(*id));
                match (value, unused.find(|(_, one)| is_same(&sort, &vec![one.class.clone()]))) {
                    (Value::Constant(part), Some((_, partition))) => {
                        let members =
                            partition.parts.iter().zip(0..).filter(|(of, _)| **of == part);
                        let members = members.map(|(_, member)| Bag::One(Value::Constant(member)));
                        Ok((Bag::Sum(members.collect()), vec![partition.divided.clone()]))
                    }
                    (value, _) => Ok((Bag::One(value), sort)),
                }
            }
        }
    }

    /// Multisets of one sort, at least one.
    fn bags(&self, operands: Vec<Operand>, of: Element) -> Result<(Vec<Bag>, Sort)> {
        let (mut bags, mut common) = (Vec::new(), None);
        for operand in operands {
            let at = operand.1;
            let (bag, sort) = self.bag(operand)?;
            expect_sort(&sort, common.get_or_insert_with(|| sort.clone()), at)?;
            bags.push(bag);
        }
        Ok((bags, common.ok_or_else(|| of.error(format!("<{}> lacks a subterm", of.name())))?))
    }

    fn term(&mut self, term: Element<'a>) -> Result<Typed> {
        (self.depth, self.size) = (self.depth + 1, self.size + 1);
        if self.depth > MAX_NESTING {
            return Err(term.error(too_deep()));
        } else if self.size > FORMULA_SIZE {
            return Err(
                term.error("with its operators expanded, this term is larger than the limit")
            );
        }
        let typed = match term.name() {
            "subterm" => self.term(only_child(term)?),
            "variable" => self.variable(term),
            "useroperator" => self.user_operator(term),
            "dotconstant" => Ok(Typed::Colour(Value::Tuple(Vec::new()), Vec::new())),
            "numberconstant" => Ok(Typed::Number(Value::Constant(integer(term, "value")?))),
            "booleanconstant" => match term.required("value")? {
                "true" | "1" => Ok(self.boolean(Value::Constant(1))),
                "false" | "0" => Ok(self.boolean(Value::Constant(0))),
                other => Err(term.error(format!("`{other:.60}` is neither true nor false"))),
            },
            "finiteintrangeconstant" => self.range_constant(term),
            name @ ("all" | "empty") => {
                let sort = self.declarations.sort(only_child(term)?)?;
                let bag =
                    if name == "all" { Bag::All(size(&sort, term)?) } else { Bag::Sum(Vec::new()) };
                Ok(Typed::Bag(bag, sort))
            }
            _ => self.operation(term),
        };
        self.depth -= 1;
        typed
    }

    fn range_constant(&mut self, term: Element<'a>) -> Result<Typed> {
        let (sort, value) = (self.declarations.sort(only_child(term)?)?, integer(term, "value")?);
        if let [class] = &sort[..]
            && let Members::From(first) = class.members
            && let Some(position) = value.checked_sub(first)
            && (0..class.size.into()).contains(&position)
        {
            return Ok(Typed::Colour(Value::Constant(position), sort));
        }
        Err(term.error(format!("{value} is not in {}", shown(&sort))))
    }

    fn variable(&mut self, term: Element<'a>) -> Result<Typed> {
        let id = term.required("refvariable")?;
        if let Some((_, argument, size)) = self.arguments.iter().find(|known| known.0 == id) {
            self.size += size;
            return Ok(argument.clone());
        } else if let Some((_, value)) = self.known.iter().find(|known| known.0 == id) {
            return Ok(value.clone());
        }
        let declaration = self.declarations.find(term, "refvariable", &["variabledecl"])?;
        let name = declaration
            .attribute("name")
            .filter(|_| self.declarations.has_variable_names)
            .unwrap_or(id);
        let sort = self.declarations.sort(only_child(declaration)?)?;
        let mut members = Vec::new();
        for (class, number) in sort.iter().zip(1..) {
            let name = if sort.len() == 1 { name.to_owned() } else { format!("{name}.{number}") };
            if self.variables.len() == MOST_VARIABLES {
                return Err(term.error("this transition has more than 64 variables"));
            } else if self.variables.iter().any(|other| other.name == name) {
                return Err(
                    term.error(format!("two variables would be called `{name}`; rename one"))
                );
            }
            members.push((Value::Variable(self.variables.len()), class.size.into()));
            self.variables.push(Variable { name, class: class.clone() });
        }
        let value = if members.len() == 1 { members.remove(0).0 } else { Value::Tuple(members) };
        self.known.push((id, Typed::Colour(value.clone(), sort.clone())));
        Ok(Typed::Colour(value, sort))
    }

    fn user_operator(&mut self, term: Element<'a>) -> Result<Typed> {
        let id = term.required("declaration")?;
        if let Some((class, position)) = self.declarations.constants.get(id) {
            if term.children().next().is_some() {
                return Err(term.error(format!("the constant `{id}` takes no subterms")));
            }
            return Ok(Typed::Colour(Value::Constant(*position), vec![class.clone()]));
        }
        let operator = match self.declarations.find(term, "declaration", &["namedoperator"]) {
            Ok(operator) => operator,
            // TAPAAL writes the dot so.
            Err(_) if id == "dot" => {
                return Ok(Typed::Colour(Value::Tuple(Vec::new()), Vec::new()));
            }
            Err(_) => return Err(term.error(format!("no constant or operator has the id `{id}`"))),
        };
        let parameters: Vec<_> =
            operator.child("parameter").into_iter().flat_map(Element::children).collect();
        if parameters.len() != term.children().count() {
            return Err(
                term.error(format!("the operator `{id}` takes {} subterms", parameters.len()))
            );
        }
        let mut arguments = Vec::new();
        for (parameter, subterm) in parameters.into_iter().zip(term.children()) {
            let (before, argument) = (self.size, self.term(subterm)?);
            let (declared, operand) = (only_child(parameter)?, (argument, subterm));
            let argument = match declared.name() {
                "integer" | "natural" | "positive" => Typed::Number(number(operand)?),
                "multisetsort" => {
                    let (bag, sort) = self.bag(operand)?;
                    expect_sort(&sort, &self.declarations.sort(only_child(declared)?)?, subterm)?;
                    Typed::Bag(bag, sort)
                }
                _ => {
                    let (value, sort) = colour(operand)?;
                    expect_sort(&sort, &self.declarations.sort(declared)?, subterm)?;
                    Typed::Colour(value, sort)
                }
            };
            arguments.push((parameter.required("id")?, argument, self.size - before));
        }
        let body =
            operator.child("def").ok_or_else(|| operator.error("this operator has no <def>"))?;
        let outer = std::mem::replace(&mut self.arguments, arguments);
        let expanded = self.term(only_child(body)?);
        self.arguments = outer;
        expanded
    }

    fn operands(&mut self, term: Element<'a>) -> Result<Vec<Operand<'a>>> {
        term.children().map(|subterm| Ok((self.term(subterm)?, subterm))).collect()
    }

    fn operation(&mut self, term: Element<'a>) -> Result<Typed> {
        let name = term.name();
        if let Some(relation) = relation(name) {
            let compares_parts = !self.declarations.partitions.is_empty() && takes_a_part(term);
            let outer = std::mem::replace(&mut self.compares_parts, compares_parts);
            let operands = exactly(self.operands(term)?, term)?;
            self.compares_parts = outer;
            return Ok(self.boolean(self.comparison(relation, operands)?));
        } else if let Some(operator) = arithmetic(name) {
            let [left, right] = exactly(self.operands(term)?, term)?;
            return Ok(Typed::Number(Value::Arithmetic(
                operator,
                [number(left)?, number(right)?].into(),
            )));
        }
        Ok(match name {
            "and" | "or" => {
                let operands = self.operands(term)?.into_iter().map(|operand| self.truth(operand));
                let operands = operands.collect::<Result<_>>()?;
                self.boolean(if name == "and" { Value::And(operands) } else { Value::Or(operands) })
            }
            "not" => {
                let [operand] = exactly(self.operands(term)?, term)?;
                self.boolean(Value::Not(self.truth(operand)?.into()))
            }
            "imply" => {
                let [premise, conclusion] = exactly(self.operands(term)?, term)?;
                self.boolean(Value::Or(vec![
                    Value::Not(self.truth(premise)?.into()),
                    self.truth(conclusion)?,
                ]))
            }
            "successor" | "predecessor" => {
                let [operand] = exactly(self.operands(term)?, term)?;
                let (value, sort) = colour(operand)?;
                let [class] = &sort[..] else {
                    return Err(
                        term.error(format!("{} is not cyclic, so it has no {name}", shown(&sort)))
                    );
                };
                let (by, size) = (if name == "successor" { 1 } else { -1 }, i64::from(class.size));
                if self.declarations.acyclic.iter().any(|one| Arc::ptr_eq(one, class)) {
                    let (end, which) = if by == 1 { (size - 1, "last") } else { (0, "first") };
                    let refusal = term.error(format!(
                        "{} is not cyclic, so its {which} colour has no {name}; rule that colour out in the guard, or make the enumeration cyclic",
                        shown(&sort)
                    ));
                    self.open_ends.push((value.clone(), end, refusal));
                }
                Typed::Colour(Value::Shifted { of: value.into(), by, size }, sort)
            }
            "partitionelementof" => {
                let [operand] = exactly(self.operands(term)?, term)?;
                let (value, sort) = colour(operand)?;
                let id =
                    self.declarations.find(term, "refpartition", &["partition"])?.required("id")?;
                let partition = &self.declarations.partitions[id];
                expect_sort(&sort, &vec![partition.divided.clone()], term)?;
                Typed::Colour(
                    Value::PartOf(value.into(), partition.parts.clone()),
                    vec![partition.class.clone()],
                )
            }
            "tuple" => {
                let operands = self.operands(term)?;
                self.tuple(operands, term)?
            }
            _ => self.multiset_operation(term)?,
        })
    }

    fn multiset_operation(&mut self, term: Element<'a>) -> Result<Typed> {
        Ok(match term.name() {
            name @ ("add" | "subtract") => {
                let operands = self.operands(term)?;
                let (mut bags, sort) = self.bags(operands, term)?;
                if name == "subtract" {
                    bags = vec![Bag::Difference([bags.remove(0), sum(bags)].into())];
                }
                Typed::Bag(sum(bags), sort)
            }
            "numberof" | "scalarproduct" => {
                let mut operands = self.operands(term)?;
                // Some editors leave out a count of one.
                let has_count = matches!(operands.first(), Some((Typed::Number(_), _)));
                let times = has_count.then(|| number(operands.remove(0))).transpose()?;
                let (bags, sort) = self.bags(operands, term)?;
                match times {
                    None | Some(Value::Constant(1)) => Typed::Bag(sum(bags), sort),
                    Some(Value::Constant(..=-1)) => {
                        return Err(term.error("a count must not be negative"));
                    }
                    Some(times) => Typed::Bag(Bag::Times(times, sum(bags).into()), sort),
                }
            }
            "cardinality" => {
                let [operand] = exactly(self.operands(term)?, term)?;
                Typed::Number(Value::Cardinality(self.bag(operand)?.0.into()))
            }
            "cardinalityof" => {
                let [bag, counted] = exactly(self.operands(term)?, term)?;
                let ((bag, sort), (counted, its_sort)) = (self.bag(bag)?, colour(counted)?);
                expect_sort(&its_sort, &sort, term)?;
                Typed::Number(Value::CardinalityOf(bag.into(), counted.into()))
            }
            "contains" => {
                let operands = exactly(self.operands(term)?, term)?;
                self.boolean(Value::Contains(self.two_bags(operands)?.into()))
            }
            _ => return Err(beyond(term)),
        })
    }

    fn two_bags(&self, [first, second]: [Operand; 2]) -> Result<[Bag; 2]> {
        let at = second.1;
        let ((first, sort), (second, its_sort)) = (self.bag(first)?, self.bag(second)?);
        expect_sort(&its_sort, &sort, at).map(|()| [first, second])
    }

    fn comparison(&self, relation: Relation, operands: [Operand; 2]) -> Result<Value> {
        let is_order = !matches!(relation, Relation::Equal | Relation::Different);
        let at = operands[1].1;
        match operands {
            [(Typed::Number(left), _), right] => {
                Ok(Value::Compare(relation, [left, number(right)?].into()))
            }
            [(Typed::Colour(left, sort), _), (Typed::Colour(right, its_sort), _)] => {
                expect_sort(&its_sort, &sort, at)?;
                if is_order && sort.len() > 1 {
                    return Err(at.error("tuples have no order"));
                }
                Ok(Value::Compare(relation, [left, right].into()))
            }
            _ if is_order => Err(at.error("only two numbers or two colours have an order")),
            operands => {
                let [left, right] = self.two_bags(operands)?;
                let both = [[left.clone(), right.clone()], [right, left]]
                    .map(|bags| Value::Contains(bags.into()));
                let equal = Value::And(both.into());
                Ok(if relation == Relation::Equal { equal } else { Value::Not(equal.into()) })
            }
        }
    }

    /// A tuple with a multiset in it stands for every tuple with a member of that.
    fn tuple(&self, operands: Vec<Operand>, term: Element) -> Result<Typed> {
        let (mut members, mut product) = (Vec::new(), Sort::new());
        for operand in operands {
            let (bag, sort) = match operand {
                (Typed::Colour(value, sort), _) if self.compares_parts => (Bag::One(value), sort),
                operand => self.bag(operand)?,
            };
            members.push((bag, size(&sort, term)?));
            product.extend(sort);
        }
        size(&product, term)?;
        let single = |(bag, size): &(Bag, i64)| {
            if let Bag::One(value) = bag { Some((value.clone(), *size)) } else { None }
        };
        Ok(match members.iter().map(single).collect() {
            Some(values) => Typed::Colour(Value::Tuple(values), product),
            None => Typed::Bag(Bag::Product(members), product),
        })
    }
}
