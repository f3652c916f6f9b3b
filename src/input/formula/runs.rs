//! The operators that `--temporal` adds to our own syntax.

use super::{Dialect, Parser, power, spell};
use crate::input::error::Result;
use crate::input::expression::Expression;
use crate::input::lookup::Scope;
use crate::input::temporal::{prefixed, question};
use crate::input::tokens::{Tokens, in_braces};
use crate::model::{Question, Runs, Temporal};

/// These are operators in capitals only, so a place may be called `x`.
const OPERATORS: [&str; 10] = ["G", "F", "X", "U", "AG", "AF", "AX", "EG", "EF", "EX"];

const GROUPING: &str =
    "tools differ on how these operators group, so put parentheses around one side";

/// A formula of LTL or CTL.
pub fn temporal(text: &str, scope: &Scope) -> Result<Question> {
    let mut parser = Parser::new(text, scope, Dialect::Temporal)?;
    let (offset, formula) = (parser.tokens.offset, parser.formula_about_runs()?);
    parser.end(())?;
    let formula = parser.located(offset, formula.into_temporal())?;
    if speaks_of_start(&formula) {
        scope.note("note: a condition outside every temporal operator is read as one on the initial marking alone; `G a and b` is `(G a) and b`".into());
    }
    parser.located(offset, question(formula))
}

fn speaks_of_start(formula: &Temporal) -> bool {
    matches!(formula, Temporal::State(_) | Temporal::Fired(_))
        || formula.runs().is_none() && formula.operands().iter().any(speaks_of_start)
}

/// A name as a temporal formula must spell it.
pub fn spell_in_temporal(name: &str) -> String {
    if OPERATORS.contains(&name) { in_braces(name) } else { spell(name) }
}

impl Parser<'_> {
    /// A whole formula, or one in parentheses. Only here can `~>` stand.
    pub(super) fn formula_about_runs(&mut self) -> Result<Expression> {
        let was_in_brackets = std::mem::replace(&mut self.is_in_brackets, false);
        let (start, mut formula) = (self.tokens.clone(), self.expression(0)?);
        if self.tokens.spelling() == "~>" {
            let offset = self.tokens.offset;
            self.tokens.advance()?;
            let goal = self.expression(0)?;
            if self.tokens.spelling() == "~>" {
                return Err(self.tokens.error(GROUPING));
            }
            self.refuse_implications_since(start)?;
            formula = self.located(offset, formula.leads_to(goal))?;
        }
        self.is_in_brackets = was_in_brackets;
        if self.tokens.spelling() == "U" { Err(self.tokens.error(GROUPING)) } else { Ok(formula) }
    }

    /// Refuses an implication or an equivalence outside parentheses, up to the current token.
    fn refuse_implications_since(&self, mut tokens: Tokens) -> Result<()> {
        let mut open = 0;
        while tokens.offset < self.tokens.offset {
            match tokens.spelling() {
                "(" | "[" => open += 1,
                ")" | "]" => open -= 1,
                "=>" | "->" | "<=>" | "<->" if open == 0 => return Err(tokens.error(GROUPING)),
                _ => {}
            }
            tokens.advance()?;
        }
        Ok(())
    }

    /// A comparison or a prefixed formula, or `f U g` of two such. No `and`, `or`, `xor` or second
    /// `U` may stand beside that `U`.
    pub(super) fn until(&mut self) -> Result<Expression> {
        let before = self.expression(power::COMPARE)?;
        let offset = self.tokens.offset;
        if !self.tokens.accept("U")? {
            return Ok(before);
        }
        let goal = self.expression(power::COMPARE)?;
        if self.operator().is_some_and(|(_, power)| power >= power::OR) {
            return Err(self.tokens.error(GROUPING));
        }
        self.located(offset, before.until(Runs::This, goal))
    }

    /// A temporal operator with its operands, if one starts here.
    pub(super) fn temporal_operand(&mut self) -> Result<Option<Expression>> {
        let (at, word) = (self.tokens.clone(), self.tokens.spelling());
        let runs = match word.chars().next() {
            Some('A') => Runs::All,
            Some('E') => Runs::Some,
            _ => Runs::This,
        };
        if ["[]", "<>"].contains(&word) {
            return Err(at.error("write `G` for `[]`, and `F` for `<>`"));
        } else if ["A", "E"].contains(&word) {
            self.tokens.advance()?;
            if self.tokens.accept("[")? {
                return self.until_in_brackets(runs).map(Some);
            } else if self.scope.net.places.find(word).is_none() {
                return Err(at.error(format!(
                    "a path quantifier is written as in `{word}G f`, `{word}F f`, `{word}X f` or `{word}[f U g]`"
                )));
            }
            self.tokens = at;
            return Ok(None);
        } else if !OPERATORS.contains(&word) {
            return Ok(None);
        }
        self.tokens.advance()?;
        if self.scope.net.places.find(word).is_some()
            && self.may_follow_place(at.offset + word.len())
        {
            return Err(at.error(format!(
                "`{word}` is an operator here; write `{{{word}}}` for the place, or `{word} (...)` for the operator"
            )));
        } else if word == "U" {
            return Err(at.error("`U` stands between two conditions"));
        }
        let letter = word.chars().next_back().unwrap_or_default();
        let formula =
            self.typed(power::COMPARE, |operand| prefixed(letter, runs, operand.into_temporal()?))?;
        Ok(Some(Expression::Temporal(formula)))
    }

    /// Whether the current token could follow the name of a place that ends at this offset.
    fn may_follow_place(&self, end: usize) -> bool {
        let next = self.tokens.spelling();
        let is_colour = self.scope.coloured.is_some() && next == "(" && self.tokens.offset == end;
        is_colour
            || self.operator().is_some()
            || self.tokens.at_end()
            || [")", "]", "~>", "U"].contains(&next)
    }

    /// The rest of `A[f U g]` or `E[f U g]`.
    fn until_in_brackets(&mut self, runs: Runs) -> Result<Expression> {
        let was_in_brackets = std::mem::replace(&mut self.is_in_brackets, true);
        let (offset, before) = (self.tokens.offset, self.expression(0)?);
        self.tokens.expect("U")?;
        let goal = self.expression(0)?;
        self.tokens.expect("]")?;
        self.is_in_brackets = was_in_brackets;
        self.located(offset, before.until(runs, goal))
    }
}
