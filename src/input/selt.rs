//! Files for Tina's `selt`, as far as they speak of markings. A formula there is about every run,
//! so `<> f` is not reachability, and neither is `- [] f`.

use std::collections::HashMap;

use super::error::{Result, each_or_first_fault};
use super::expression::{self, Expression, Operator, unsupported};
use super::limits::{self, FORMULA_SIZE};
use super::lookup::{Kind, Scope};
use super::temporal::{self, is_ltl};
use super::tokens::{Syntax, Token, Tokens, hash_comment};
use crate::model::{Formula, Linear, MAX_NESTING, Question, Relation, Runs, Temporal};

static SYNTAX: Syntax = Syntax {
    symbols: &[
        "<=>", "=>", "<=", ">=", "<>", "[]", "()", "/\\", "\\/", "=", "-", "~", "+", "*", "(", ")",
        ";", ".",
    ],
    in_word: |character| character.is_alphanumeric() || "_'".contains(character),
    comment: hash_comment,
    braced_names: true,
};

const GROUPING: &str =
    "put parentheses around one side: how selt groups these operators is not guessed at";

/// Binding powers, from the loosest.
mod power {
    pub const IMPLIES: u8 = 1;
    pub const JUNCTION: u8 = 2;
    pub const COMPARE: u8 = 3;
    pub const SUM: u8 = 4;
    pub const PRODUCT: u8 = 5;
}

/// Whether the text has a comment or a semicolon, which SMPT's syntax does not.
pub fn is_marked(text: &str) -> bool {
    text.contains(';') || text.lines().any(|line| line.trim_start().starts_with('#'))
}

pub fn read(text: &str, scope: &Scope) -> Result<Vec<Question>> {
    let tokens = Tokens::new(text, &SYNTAX)?;
    let mut parser = Parser { tokens, scope, definitions: HashMap::new(), expanded: 0, depth: 0 };
    let mut questions = Vec::new();
    while !parser.tokens.at_end() && parser.tokens.spelling() != "quit" {
        if !parser.command()? {
            questions.push(parser.question()?);
        }
        if !parser.tokens.at_end() {
            parser.tokens.expect(";")?;
        }
    }
    if is_marked(text) && questions.iter().flatten().any(is_ltl) {
        scope.note(
            "note: the text is read as in selt, where `<> f` and `- [] f` are about every run"
                .into(),
        );
    }
    each_or_first_fault(questions)
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    scope: &'a Scope<'a>,
    /// What each `op` stands for, with its size.
    definitions: HashMap<String, (Expression, usize)>,
    /// The size of all that was read, with definitions written out.
    expanded: usize,
    depth: usize,
}

impl Parser<'_> {
    /// Reads a command, if one starts here. A fault in it stops the file, since later formulas depend on it.
    fn command(&mut self) -> Result<bool> {
        match self.tokens.spelling() {
            "op" => self.definition()?,
            // These only say how selt prints.
            "output" | "verb" => drop((self.tokens.advance()?, self.tokens.name("a mode")?)),
            word @ ("infix" | "prefix" | "forget" | "source" | "assert") => {
                return Err(self.tokens.error(format!("selt's command `{word}` is not supported")));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Moves past one formula. The inner result says whether that formula can be asked.
    fn question(&mut self) -> Result<Result<Question>> {
        let offset = self.tokens.offset;
        let question = self.expression(0).and_then(|formula| {
            if !self.tokens.at_end() && self.tokens.spelling() != ";" {
                return Err(self.tokens.expected("`;`"));
            }
            self.located(offset, asked(formula))
        });
        self.depth = 0;
        self.tokens.skip_to(";").map(|()| question)
    }

    fn expand(&mut self, size: usize, at: &Tokens) -> Result<()> {
        self.expanded = self.expanded.saturating_add(size);
        if self.expanded > FORMULA_SIZE {
            return Err(at.error("with definitions and equivalences written out, the formulas are larger than the limit"));
        }
        Ok(())
    }

    fn definition(&mut self) -> Result<()> {
        self.tokens.advance()?;
        let name = self.tokens.name("a name")?.into_owned();
        if !self.tokens.accept("=")? {
            return Err(self.tokens.error("an `op` with parameters is not supported"));
        }
        let before = self.expanded;
        let body = self.expression(0)?;
        if nesting(&body) > MAX_NESTING {
            return Err(self.tokens.error(limits::too_deep()));
        }
        self.definitions.insert(name, (body, self.expanded - before));
        Ok(())
    }

    fn located<T>(&self, offset: usize, built: expression::Result<T>) -> Result<T> {
        built.map_err(|fault| fault.at(self.tokens.position_of(offset)))
    }

    fn operator(&self) -> Result<Option<(Operator, u8)>> {
        let compare = |relation| (Operator::Compare(relation), power::COMPARE);
        Ok(Some(match self.tokens.spelling() {
            "=>" => (Operator::Implies, power::IMPLIES),
            "<=>" => (Operator::Equivalent, power::IMPLIES),
            "/\\" => (Operator::And, power::JUNCTION),
            "\\/" => (Operator::Or, power::JUNCTION),
            "lt" => compare(Relation::Less),
            "<=" | "le" => compare(Relation::AtMost),
            "=" => compare(Relation::Equal),
            ">=" | "ge" => compare(Relation::AtLeast),
            "gt" => compare(Relation::Greater),
            "+" => (Operator::Plus, power::SUM),
            "*" => (Operator::Times, power::PRODUCT),
            "U" | "V" => return Err(self.tokens.error(GROUPING)),
            _ => return Ok(None),
        }))
    }

    fn expression(&mut self, least_power: u8) -> Result<Expression> {
        let before = self.expanded;
        let (mut left, mut previous) = (self.operand()?, None);
        if least_power == 0 && ["U", "V"].contains(&self.tokens.spelling()) {
            return self.until(left);
        }
        while let Some((operator, power)) =
            self.operator()?.filter(|&(_, power)| power >= least_power)
        {
            // Only a chain of one associative operator means the same however it is grouped.
            if let Some((earlier, _)) = previous.filter(|&(_, earlier)| earlier == power)
                && (earlier != operator || power == power::IMPLIES)
            {
                return Err(self.tokens.error(GROUPING));
            }
            previous = Some((operator, power));
            let offset = self.tokens.offset;
            self.tokens.advance()?;
            let right = self.expression(power + 1)?;
            // An equivalence is written out with each side twice.
            let copied = if operator == Operator::Equivalent { self.expanded - before } else { 0 };
            self.expand(copied + 1, &self.tokens.clone())?;
            let joined = match power {
                power::COMPARE.. => left.apply(operator, right),
                _ => proposition(left).apply(operator, proposition(right)),
            };
            left = self.located(offset, joined)?;
        }
        Ok(left)
    }

    /// The rest of `f U g` or `f V g`, beside which no other infix operator may stand.
    fn until(&mut self, left: Expression) -> Result<Expression> {
        let at = self.tokens.clone();
        self.tokens.advance()?;
        let (left, right) = (proposition(left), proposition(self.operand()?));
        if self.operator()?.is_some() {
            return Err(self.tokens.error(GROUPING));
        }
        let is_until = at.spelling() == "U";
        self.located(
            at.offset,
            if is_until { left.until(Runs::This, right) } else { left.releases(right) },
        )
    }

    fn operand(&mut self) -> Result<Expression> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(self.tokens.error(limits::too_deep()));
        }
        let (symbol, offset) = (self.tokens.spelling(), self.tokens.offset);
        let operand = match symbol {
            "(" => {
                self.tokens.advance()?;
                let inner = self.expression(0)?;
                self.tokens.expect(")").map(|()| inner)?
            }
            "()" => {
                return Err(self
                    .tokens
                    .error("selt's `()`, next, is not supported; --temporal takes `X f`")
                    .unsupported());
            }
            "-" | "~" | "[]" | "<>" => {
                self.tokens.advance()?;
                let inner = self.operand()?;
                if symbol != "~"
                    && self.operator()?.is_some_and(|(_, power)| power >= power::COMPARE)
                {
                    return Err(self.tokens.error(format!(
                        "in selt, `{symbol}` binds tighter than this operator; put parentheses around its operand"
                    )));
                }
                let applied = match symbol {
                    "~" => Expression::constant(0).apply(Operator::Minus, inner),
                    "-" => proposition(inner).negated(),
                    _ => proposition(inner).under(if symbol == "[]" { 'G' } else { 'F' }),
                };
                self.expand(1, &self.tokens.clone())?;
                self.located(offset, applied)?
            }
            _ => self.atom()?,
        };
        self.depth -= 1;
        Ok(operand)
    }

    /// A definition hides a primitive, which hides a place. `S.name` is always the place.
    fn atom(&mut self) -> Result<Expression> {
        let (at, net) = (self.tokens.clone(), self.scope.net);
        if matches!(at.current, Token::Word(word) if word.bytes().all(|byte| byte.is_ascii_digit()))
        {
            return self.tokens.natural().map(Expression::constant);
        }
        let name = self.tokens.name("a place, a number or a formula")?;
        self.expand(self.definitions.get(&*name).map_or(1, |(_, size)| *size), &at)?;
        if name == "S" && self.tokens.accept(".")? {
            let place = self.scope.next(&mut self.tokens, Kind::Place)?;
            return Ok(Expression::Number(Linear::sum_of([place])));
        } else if let Some((body, _)) = self.definitions.get(&*name) {
            return Ok(body.clone());
        }
        let is_place = net.places.find(&name).is_some();
        let primitive = match &*name {
            "T" | "F" => Some(Formula::constant(name == "T")),
            "dead" => Some(Formula::Deadlock),
            "div" | "sub" => return Err(at.error(format!("selt's `{name}` is not supported"))),
            _ => None,
        };
        match primitive {
            Some(_) if is_place => Err(at.error(format!(
                "`{name}` is both a place and a word of selt's; write `S.{name}` for the place"
            ))),
            Some(formula) => Ok(Expression::Condition(formula)),
            None if net.transitions.find(&name).is_some() || self.tokens.spelling() == "." => {
                Err(at.error(format!(
                    "`{name}` is an event proposition, which is not supported; --temporal takes `fired(t)` and `fireable(t)`"
                )).unsupported())
            }
            None => {
                let place = self.scope.find(Kind::Place, &name).map_err(|cause| at.error(cause))?;
                Ok(Expression::Number(Linear::sum_of([place])))
            }
        }
    }
}

/// A bare place says that it is marked.
fn proposition(expression: Expression) -> Expression {
    match expression {
        Expression::Number(Linear { terms, constant: 0 }) if matches!(terms[..], [(_, 1)]) => {
            Expression::Condition(Formula::tokens(terms[0].0, Relation::AtLeast, 1))
        }
        other => other,
    }
}

fn asked(formula: Expression) -> expression::Result<Question> {
    match formula {
        Expression::Temporal(formula) => temporal::question(formula),
        _ => unsupported(
            "in selt, a formula without `[]` is about the initial marking alone; put `[]` before it for an invariant",
        ),
    }
}

/// Definitions that use one another can nest deeper than any one of them is written.
fn nesting(expression: &Expression) -> usize {
    fn of_formula(formula: &Formula) -> usize {
        1 + formula.operands().iter().map(of_formula).max().unwrap_or(0)
    }
    fn of_temporal(formula: &Temporal) -> usize {
        match formula {
            Temporal::State(condition) => of_formula(condition),
            _ => 1 + formula.operands().iter().map(of_temporal).max().unwrap_or(0),
        }
    }
    match expression {
        Expression::Condition(formula) => of_formula(formula),
        Expression::Temporal(formula) => of_temporal(formula),
        _ => 1,
    }
}
