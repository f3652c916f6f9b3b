//! The Model Checking Contest's property files, with the operators that TAPAAL adds.

use super::error::{InputError, Position, Result};
use super::expression::{self, Expression, Fault, Operator, Size};
use super::limits;
use super::lookup::{Kind, Scope};
use super::temporal::{Reading, is_about_one_run};
use super::xml::{Element, XmlReader};
use crate::model::{Formula, Linear, Property, Question, Relation, Runs};

/// Reads every property. One that cannot be asked says why, and does not lose the others.
pub fn read(xml: XmlReader, scope: &Scope, reading: Reading, file: &str) -> Result<Vec<Property>> {
    each_property(xml, |id, property| {
        Property::new(id, asked(property, scope, reading, Some(file)))
    })
}

/// The question in the `<formula>` of an element.
pub fn asked(property: Element, scope: &Scope, reading: Reading, file: Option<&str>) -> Question {
    question(property, scope, reading).unwrap_or_else(|(position, fault)| {
        file.into_iter().fold(fault.at(position), InputError::in_file).into_question()
    })
}

/// The ids alone, which needs no net.
pub fn ids(xml: XmlReader) -> Result<Vec<String>> {
    each_property(xml, |id, _| id)
}

fn each_property<T>(
    mut xml: XmlReader,
    mut convert: impl FnMut(String, Element) -> T,
) -> Result<Vec<T>> {
    if !xml.next_child()? {
        return Err(InputError::new(
            "expected a <property-set>, but the file holds no XML element",
        ));
    } else if xml.element().name() != "property-set" {
        let root = xml.element();
        return Err(root.error(format!("expected a <property-set>, found <{}>", root.name())));
    }
    let mut properties = Vec::new();
    while xml.next_child()? {
        let property = xml.read_content()?;
        if property.name() != "property" {
            return Err(
                property.error(format!("expected a <property>, found <{}>", property.name()))
            );
        }
        let id = property.child("id").map(Element::text).filter(|id| !id.is_empty());
        let id = id.ok_or_else(|| property.error("this <property> has no <id>"))?;
        properties.push(convert(id.to_owned(), property));
    }
    if xml.next_child()? {
        return Err(xml.element().error("unexpected element after the <property-set>"));
    }
    Ok(properties)
}

type Located<T> = std::result::Result<T, (Position, Fault)>;

fn at<T>(element: Element, built: expression::Result<T>) -> Located<T> {
    built.map_err(|fault| (element.position(), fault))
}

fn malformed<T>(element: Element, cause: String) -> Located<T> {
    at(element, Err(Fault::Malformed(cause)))
}

fn question(property: Element, scope: &Scope, reading: Reading) -> Located<Question> {
    let formulas: Vec<_> = property.children().filter(|child| child.name() == "formula").collect();
    let [formula] = formulas[..] else {
        return malformed(property, "a <property> takes one <formula>".into());
    };
    let whole = expression(only_child(formula)?, scope, &mut Size::new(scope.net))?;
    // TAPAAL writes its statistical queries so.
    if matches!(&whole, Expression::Temporal(path) if is_about_one_run(path)) {
        let cause = "a temporal operator needs <all-paths> or <exists-path> around it";
        return at(formula, expression::unsupported(cause));
    }
    let question = at(formula, whole.into_question(reading))?;
    if question.needs_one_initial_marking() && !scope.net.open_places.is_empty() {
        return at(formula, expression::unsupported("this question needs one initial marking"));
    }
    Ok(question)
}

fn only_child(element: Element<'_>) -> Located<Element<'_>> {
    let mut children = element.children();
    match (children.next(), children.next()) {
        (Some(child), None) => Ok(child),
        _ => malformed(element, format!("<{}> takes one operand", element.name())),
    }
}

fn expression(element: Element, scope: &Scope, size: &mut Size) -> Located<Expression> {
    let name = element.name();
    if let Some((operator, variadic)) = operator(name) {
        let count = element.children().count();
        if count != 2 && !(variadic && count > 0) {
            return malformed(element, format!("<{name}> cannot take {count} operands"));
        } else if operator == Operator::Xor && count > 2 {
            let cause = format!(
                "<{name}> of {count} operands may mean an odd number of them or exactly one, and the contest's manual does not say which; nest them in pairs"
            );
            return malformed(element, cause);
        }
        let mut operands = element.children();
        let mut left =
            expression(operands.next().expect("there is at least one operand"), scope, size)?;
        for operand in operands {
            let right = expression(operand, scope, size)?;
            left = at(element, size.apply(left, operator, right))?;
        }
        return Ok(left);
    }
    let mut condition_in =
        |parent| at(element, expression(only_child(parent)?, scope, size)?.into_condition());
    let inner = element.children().next().map(Element::name);
    let question = match (name, inner) {
        ("all-paths", _) => return under('A', element, scope, size),
        ("exists-path", _) => return under('E', element, scope, size),
        ("globally", _) => return under('G', element, scope, size),
        ("finally", _) => return under('F', element, scope, size),
        ("next", _) => return under('X', element, scope, size),
        ("until", _) => return until(element, scope, size),
        ("liveness", None) => Question::Live,
        ("possibility", _) => Question::Reachable(condition_in(element)?),
        ("invariant", _) => Question::Invariant(condition_in(element)?),
        ("impossibility", _) => Question::Invariant(condition_in(element)?.negated()),
        ("place-bound", _) => Question::Bound(nodes(element, scope, Kind::Place)?),
        ("quasi-liveness", None) => Question::QuasiLiveness,
        ("stable-marking", None) => Question::StableMarking,
        ("k-safe", _) => {
            match at(element, expression(only_child(element)?, scope, size)?.into_number())? {
                Linear { terms, constant: limit @ 0.. } if terms.is_empty() => {
                    expression::safe(scope.net, limit)
                }
                _ => {
                    return malformed(
                        element,
                        "<k-safe> takes a constant that is not negative".into(),
                    );
                }
            }
        }
        _ => return state_expression(element, scope, size),
    };
    Ok(Expression::Question(question))
}

/// An element with one operand, which stands for the operator that is written as `letter`.
fn under(letter: char, element: Element, scope: &Scope, size: &mut Size) -> Located<Expression> {
    at(element, expression(only_child(element)?, scope, size)?.under(letter))
}

fn until(element: Element, scope: &Scope, size: &mut Size) -> Located<Expression> {
    let (Some(before), Some(reach), 2) =
        (element.child("before"), element.child("reach"), element.children().count())
    else {
        return malformed(element, "<until> takes one <before> and one <reach>".into());
    };
    let before = expression(only_child(before)?, scope, size)?;
    let reach = expression(only_child(reach)?, scope, size)?;
    at(element, before.until(Runs::This, reach))
}

fn state_expression(element: Element, scope: &Scope, size: &mut Size) -> Located<Expression> {
    let atom = match element.name() {
        "negation" | "not" => {
            return at(element, expression(only_child(element)?, scope, size)?.negated());
        }
        name @ ("true" | "false") => Expression::Condition(Formula::constant(name == "true")),
        "deadlock" => Expression::Condition(Formula::Deadlock),
        "is-fireable" => {
            Expression::Condition(Formula::Fireable(nodes(element, scope, Kind::Transition)?))
        }
        "tokens-count" => Expression::Number(Linear::sum_of(nodes(element, scope, Kind::Place)?)),
        "integer-constant" => {
            let text = element.text();
            let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
            match limits::natural(digits) {
                Ok(magnitude) => Expression::constant(sign * magnitude),
                Err(cause) if cause == limits::NUMBER_TOO_LARGE => {
                    return at(element, Err(Fault::Unsupported(cause)));
                }
                Err(_) => {
                    return malformed(element, format!("expected an integer, found `{text:.60}`"));
                }
            }
        }
        name => {
            let cause = format!("<{name}> is not supported here");
            return at(element, Err(Fault::Unsupported(cause)));
        }
    };
    at(element, size.count(&atom)).map(|()| atom)
}

/// The operator of an element, and whether it takes any number of operands.
fn operator(name: &str) -> Option<(Operator, bool)> {
    let compare = |relation| (Operator::Compare(relation), false);
    Some(match name {
        "conjunction" | "and" => (Operator::And, true),
        "disjunction" | "or" => (Operator::Or, true),
        "exclusive-disjunction" => (Operator::Xor, true),
        "implication" => (Operator::Implies, false),
        "equivalence" => (Operator::Equivalent, false),
        "integer-sum" => (Operator::Plus, true),
        "integer-product" => (Operator::Times, true),
        "integer-difference" => (Operator::Minus, true),
        "integer-lt" => compare(Relation::Less),
        "integer-le" => compare(Relation::AtMost),
        "integer-eq" => compare(Relation::Equal),
        "integer-ne" | "integer-neq" => compare(Relation::Different),
        "integer-ge" => compare(Relation::AtLeast),
        "integer-gt" => compare(Relation::Greater),
        _ => return None,
    })
}

/// The contest's manual calls these lists sets, so a node that is repeated counts once.
fn nodes(list: Element, scope: &Scope, kind: Kind) -> Located<Vec<usize>> {
    let word = kind.word();
    if !list.text().is_empty() {
        return malformed(list, format!("<{}> takes <{word}> elements, not text", list.name()));
    }
    let mut nodes = indexmap::IndexSet::<_, rustc_hash::FxBuildHasher>::default();
    for child in list.children() {
        if child.name() != word {
            return malformed(child, format!("expected <{word}>, found <{}>", child.name()));
        }
        let node = at(child, scope.find(kind, child.text()).map_err(Fault::Malformed))?;
        if !nodes.insert(node) && matches!(kind, Kind::Place) {
            scope.note(format!(
                "warning: <{}> lists `{}` twice; it takes a set of places, so that place counts once",
                list.name(), child.text()
            ));
        }
    }
    Ok(nodes.into_iter().collect())
}
