//! GreatSPN's integer expressions, over a project's constants and template parameters.

use std::collections::HashMap;

use crate::input::error::Result;
use crate::input::limits::{NUMBER_TOO_LARGE, natural, too_deep};
use crate::input::parameters::Parameters;
use crate::input::xml::Element;
use crate::model::MAX_NESTING;

/// A number, or why there is none.
type Value = std::result::Result<i64, String>;

pub struct Constants<'a> {
    declared: HashMap<&'a str, Element<'a>>,
    given: &'a Parameters,
    /// `None` while a constant is being evaluated, so that a circle is noticed.
    values: HashMap<&'a str, Option<i64>>,
    depth: usize,
}

/// Moves past a symbol, if the text starts with it.
fn accept(text: &mut &str, symbol: char) -> bool {
    text.trim_start().strip_prefix(symbol).map(|rest| *text = rest).is_some()
}

fn unexpected(rest: &str) -> String {
    match rest.trim_start() {
        "" => "the expression ends too soon".into(),
        rest if rest.starts_with('#') => "it depends on the marking, which is not supported".into(),
        rest => format!("expected arithmetic on whole numbers and constants, found `{rest:.40}`"),
    }
}

fn exact(number: Option<i64>) -> Value {
    number.ok_or_else(|| NUMBER_TOO_LARGE.to_owned())
}

impl<'a> Constants<'a> {
    pub fn new(
        declarations: impl Iterator<Item = Element<'a>>,
        given: &'a Parameters,
    ) -> Result<Self> {
        let mut declared = HashMap::new();
        for declaration in declarations {
            let name = declaration.required("name")?;
            if declared.insert(name, declaration).is_some() {
                return Err(declaration.error(format!("`{name}` is declared twice")));
            }
        }
        given.expect_among(declared.keys().copied())?;
        Ok(Self { declared, given, values: HashMap::new(), depth: 0 })
    }

    pub fn evaluate(&mut self, mut text: &'a str) -> Value {
        let value = self.sum(&mut text)?;
        if text.trim().is_empty() { Ok(value) } else { Err(unexpected(text)) }
    }

    fn sum(&mut self, text: &mut &'a str) -> Value {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(too_deep());
        }
        let mut total = self.product(text)?;
        loop {
            if accept(text, '+') {
                total = exact(total.checked_add(self.product(text)?))?;
            } else if accept(text, '-') {
                total = exact(total.checked_sub(self.product(text)?))?;
            } else {
                self.depth -= 1;
                return Ok(total);
            }
        }
    }

    fn product(&mut self, text: &mut &'a str) -> Value {
        let mut total = self.operand(text)?;
        loop {
            if accept(text, '*') {
                total = exact(total.checked_mul(self.operand(text)?))?;
            } else if accept(text, '/') {
                let divisor = self.operand(text)?;
                if total.checked_rem(divisor) != Some(0) {
                    return Err(format!("{total} / {divisor} is not a whole number"));
                }
                total /= divisor;
            } else {
                return Ok(total);
            }
        }
    }

    /// A sign is refused: in GreatSPN's grammar, `-a + b` negates the whole sum.
    fn operand(&mut self, text: &mut &'a str) -> Value {
        if accept(text, '(') {
            return self.sum_before(text, ')');
        }
        let start = text.trim_start();
        let end = start.find(|letter: char| !letter.is_alphanumeric() && !"_.".contains(letter));
        let word;
        (word, *text) = start.split_at(end.unwrap_or(start.len()));
        if word.is_empty() {
            Err(unexpected(start))
        } else if word.starts_with(|first: char| first.is_ascii_digit()) {
            natural(word)
        } else if !accept(text, '[') {
            self.constant(word)
        } else if word == "Min" || word == "Max" {
            let (first, second) = (self.sum_before(text, ',')?, self.sum_before(text, ']')?);
            Ok(if word == "Min" { first.min(second) } else { first.max(second) })
        } else {
            Err(format!("the function `{word}` is not supported"))
        }
    }

    fn sum_before(&mut self, text: &mut &'a str, end: char) -> Value {
        let value = self.sum(text)?;
        if accept(text, end) { Ok(value) } else { Err(unexpected(text)) }
    }

    fn constant(&mut self, name: &'a str) -> Value {
        let Some(&declaration) = self.declared.get(name) else {
            return Err(format!("`{name}` is no constant or template parameter"));
        };
        if let Some(given) = self.given.get(name) {
            return given.parse().map_err(|_| {
                format!("--parameter {name} must be a whole number of 64 bits, not `{given}`")
            });
        } else if declaration.name() == "template" {
            let last = declaration.attribute("last-binding").filter(|last| !last.is_empty());
            return Err(format!(
                "the template parameter `{name}` has no value; give it one with --parameter {name}={}",
                last.unwrap_or("VALUE")
            ));
        } else if let Some(known) = self.values.get(name) {
            return known.ok_or_else(|| format!("the constant `{name}` is defined by itself"));
        }
        self.values.insert(name, None);
        let value = self.evaluate(declaration.attribute("value").unwrap_or_default())?;
        self.values.insert(name, Some(value));
        Ok(value)
    }
}
