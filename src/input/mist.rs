//! MIST's `.spec` format: a net, a set of initial markings and a target.

use std::collections::BTreeMap;

use super::builder::{ArcKind, NetBuilder, NetFile};
use super::error::Result;
use super::limits::NUMBER_TOO_LARGE;
use super::lookup;
use super::tokens::{Syntax, Token, Tokens, hash_comment};
use crate::model::{Formula, PlaceId, Relation};

static SYNTAX: Syntax = Syntax {
    symbols: &["->", ">=", "=", "'", "+", "-", ",", ";", "[", "]"],
    in_word: |character| character.is_alphanumeric() || character == '_',
    comment: hash_comment,
    braced_names: false,
};

const SECTIONS: [&str; 5] = ["vars", "rules", "init", "target", "invariants"];

/// For each variable that a conjunction constrains, its least and its greatest value.
type Ranges = BTreeMap<PlaceId, (i64, Option<i64>)>;

/// Rules have no names, so they are called `t0`, `t1` and so on, in order.
pub fn read(text: &str) -> Result<NetFile> {
    let mut reader = Reader { tokens: Tokens::new(text, &SYNTAX)?, builder: NetBuilder::default() };
    reader.tokens.expect("vars")?;
    while reader.in_section() {
        let id = reader.tokens.spelling();
        if reader.builder.net.places.ids.find(id).is_some() {
            return Err(reader.tokens.error(format!("the variable `{id}` is declared twice")));
        }
        reader.builder.place(&reader.tokens.name("a variable")?);
    }
    reader.tokens.expect("rules")?;
    while reader.in_section() {
        reader.rule()?;
    }
    reader.tokens.expect("init")?;
    reader.initial_markings()?;
    reader.tokens.expect("target")?;
    let target = reader.target()?;
    // The file's own invariants are unchecked claims, and some published ones are false.
    if !reader.tokens.at_end() {
        reader.tokens.expect("invariants")?;
    }
    Ok(NetFile { target: Some(target), ..reader.builder.finish()? })
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    builder: NetBuilder,
}

impl Reader<'_> {
    fn in_section(&self) -> bool {
        !self.tokens.at_end() && !SECTIONS.contains(&self.tokens.spelling())
    }

    fn variable(&mut self) -> Result<PlaceId> {
        lookup::next(&mut self.tokens, &self.builder.net.places, "variable")
    }

    fn conjunction(&mut self) -> Result<Ranges> {
        let mut ranges = Ranges::new();
        loop {
            if self.tokens.accept("true")? {
                if self.tokens.accept(",")? {
                    continue;
                }
                return Ok(ranges);
            }
            let (name, offset) = (self.tokens.spelling(), self.tokens.offset);
            let (place, range) = (self.variable()?, self.range()?);
            if ranges.insert(place, range).is_some() {
                return Err(self
                    .tokens
                    .position_of(offset)
                    .error(format!("`{name}` is constrained twice")));
            } else if !self.tokens.accept(",")? {
                return Ok(ranges);
            }
        }
    }

    fn range(&mut self) -> Result<(i64, Option<i64>)> {
        if self.tokens.accept(">=")? {
            return Ok((self.tokens.natural()?, None));
        } else if self.tokens.accept("=")? {
            return self.tokens.natural().map(|value| (value, Some(value)));
        } else if !self.tokens.accept("in")? {
            return Err(self.tokens.expected("`>=`, `=` or `in`"));
        }
        self.tokens.expect("[")?;
        let low = self.tokens.natural()?;
        self.tokens.expect(",")?;
        let high = self.tokens.natural()?;
        if high < low {
            return Err(self.tokens.error("this interval is empty"));
        }
        self.tokens.expect("]")?;
        Ok((low, Some(high)))
    }

    fn rule(&mut self) -> Result<()> {
        let transitions = &mut self.builder.net.transitions;
        let transition = transitions.push(&format!("t{}", transitions.len()), "");
        let mut guards = self.conjunction()?;
        self.tokens.expect("->")?;
        let mut deltas = BTreeMap::new();
        while self.tokens.spelling() != ";" {
            if !deltas.is_empty() {
                self.tokens.expect(",")?;
            }
            let (name, offset) = (self.tokens.spelling(), self.tokens.offset);
            let (place, delta) = self.update(&guards)?;
            if deltas.insert(place, delta).is_some() {
                return Err(self
                    .tokens
                    .position_of(offset)
                    .error(format!("`{name}` is updated twice")));
            }
            guards.entry(place).or_insert((0, None));
        }
        for (place, (at_least, at_most)) in guards {
            // The guard is what the rule needs, not what it removes.
            let delta = deltas.get(&place).copied().unwrap_or(0);
            let pre = at_least.max(-delta);
            let plus =
                |a: i64, b| a.checked_add(b).ok_or_else(|| self.tokens.error(NUMBER_TOO_LARGE));
            for (kind, weight) in [(ArcKind::Consume, pre), (ArcKind::Produce, plus(pre, delta)?)] {
                if weight > 0 {
                    self.builder.add_arc(place, transition, kind, weight);
                }
            }
            if let Some(at_most) = at_most {
                self.builder.add_arc(place, transition, ArcKind::Inhibit, plus(at_most, 1)?);
            }
        }
        self.tokens.expect(";")
    }

    fn update(&mut self, guards: &Ranges) -> Result<(PlaceId, i64)> {
        let (name, offset) = (self.tokens.spelling(), self.tokens.offset);
        let place = self.variable()?;
        self.tokens.expect("'")?;
        self.tokens.expect("=")?;
        let refuse = |tokens: &Tokens, kind: &str| {
            let cause = format!("the update of `{name}` is a {kind} arc, which is not supported");
            Err(tokens.position_of(offset).error(cause))
        };
        let (mut constant, mut sign, mut keeps_tokens) = (0i64, 1, false);
        loop {
            if matches!(self.tokens.current, Token::Word(word) if word.starts_with(|c: char| c.is_ascii_digit()))
            {
                let sum = constant
                    .checked_add(sign * self.tokens.natural()?)
                    .filter(|&sum| sum > i64::MIN);
                constant = sum.ok_or_else(|| self.tokens.error(NUMBER_TOO_LARGE))?;
            } else if self.variable()? != place
                || sign < 0
                || std::mem::replace(&mut keeps_tokens, true)
            {
                return refuse(&self.tokens, "transfer");
            }
            sign = match self.tokens.spelling() {
                "+" => 1,
                "-" => -1,
                _ => break,
            };
            self.tokens.advance()?;
        }
        match guards.get(&place) {
            _ if keeps_tokens => Ok((place, constant)),
            // Setting a variable whose value the guard fixes is a plain displacement.
            Some(&(low, high)) if high == Some(low) && constant >= 0 => Ok((place, constant - low)),
            _ => refuse(&self.tokens, "reset"),
        }
    }

    fn initial_markings(&mut self) -> Result<()> {
        let ranges = if self.in_section() { self.conjunction()? } else { Ranges::new() };
        let net = &mut self.builder.net;
        for place in net.places.all() {
            // A variable that is left out may start at any value.
            let (at_least, at_most) = ranges.get(&place).copied().unwrap_or((0, None));
            net.initial_marking[place] = at_least;
            if at_most != Some(at_least) {
                net.open_places.insert(place, at_most);
            }
        }
        Ok(())
    }

    /// A disjunction of conjunctions: only a missing comma separates them.
    fn target(&mut self) -> Result<Formula> {
        let mut alternatives = Vec::new();
        while alternatives.is_empty() || self.in_section() {
            let bounds = self.conjunction()?.into_iter().flat_map(|(place, (low, high))| {
                let high = high.map(|high| Formula::tokens(place, Relation::AtMost, high));
                std::iter::once(Formula::tokens(place, Relation::AtLeast, low)).chain(high)
            });
            alternatives.push(Formula::And(bounds.collect()));
        }
        Ok(Formula::Or(alternatives))
    }
}
