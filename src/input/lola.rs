//! LoLA 2 nets, and the task that LoLA 1 keeps at the end of a net.

use super::builder::{ArcKind, NetBuilder, NetFile};
use super::error::Result;
use super::formula;
use super::limits::NUMBER_TOO_LARGE;
use super::lookup::{self, Scope};
use super::query::Query;
use super::tokens::{Syntax, Tokens};
use crate::model::{Fairness, PlaceId};

/// Operator characters are legal in names, so a formula's operators are words too.
pub static SYNTAX: Syntax = Syntax {
    symbols: &[",", ";", ":", "(", ")"],
    in_word: |character| !character.is_whitespace() && !",;:(){}".contains(character),
    comment,
    braced_names: false,
};

pub const HIGH_LEVEL_KEYWORDS: [&str; 3] = ["SORT", "FUNCTION", "VAR"];

fn comment(text: &str) -> std::result::Result<Option<usize>, ()> {
    if let Some(inside) = text.strip_prefix("/*") {
        return inside.find("*/").map(|end| Some(end + 4)).ok_or(());
    } else if !text.starts_with('{') {
        return Ok(None);
    }
    // LoLA 2 runs to the last brace of the line. LoLA 1 also let a comment span lines.
    let line = text.lines().next().unwrap_or(text);
    line.rfind('}').or_else(|| text.find('}')).map(|end| Some(end + 1)).ok_or(())
}

pub fn read(text: &str) -> Result<NetFile> {
    let mut reader = Reader {
        tokens: Tokens::new(text, &SYNTAX)?,
        builder: NetBuilder::default(),
        fairness: Vec::new(),
    };
    reader.keyword("PLACE")?;
    while !reader.tokens.accept("MARKING")? {
        reader.places()?;
    }
    for (place, tokens) in reader.weighted_places()? {
        reader
            .builder
            .add_tokens(place, tokens)
            .ok_or_else(|| reader.tokens.error(NUMBER_TOO_LARGE))?;
    }
    while !reader.tokens.at_end() && !["FORMULA", "ANALYSE"].contains(&reader.tokens.spelling()) {
        reader.transition()?;
    }
    let (mut file, task) = (reader.builder.finish()?, reader.tokens);
    file.fairness = reader.fairness;
    if task.at_end() {
        return Ok(file);
    }
    // A fault in the task must not hide the rest of a net.
    let mut rest = task.clone();
    rest.skip_to("CONSUME")?;
    if !rest.at_end() {
        return Err(task.error("a task must come after the last transition"));
    }
    let scope = Scope::new(&file.net, None);
    let questions = if task.spelling() == "FORMULA" {
        formula::lola_from(task, &scope)
    } else {
        Err(task.error("LoLA 1's ANALYSE is not supported; ask with --formula").unsupported())
    };
    let questions = questions.unwrap_or_else(|fault| vec![fault.into_question()]);
    file.queries = Query::Lola(String::new()).numbered(questions);
    file.notes = scope.into_notes();
    Ok(file)
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    builder: NetBuilder,
    fairness: Vec<Fairness>,
}

impl Reader<'_> {
    fn keyword(&mut self, keyword: &str) -> Result<()> {
        let found = self.tokens.spelling();
        if HIGH_LEVEL_KEYWORDS.contains(&found) {
            return Err(self.tokens.error(format!(
                "coloured nets are not supported (`{found}` belongs to a LoLA 1 high-level net)"
            )));
        }
        self.tokens.expect(keyword)
    }

    fn places(&mut self) -> Result<()> {
        // `SAFE k:` is a promise that nothing checks, so it is neither enforced nor assumed.
        if self.tokens.accept("SAFE")? && !self.tokens.accept(":")? {
            self.tokens.natural()?;
            self.tokens.expect(":")?;
        }
        while !self.tokens.accept(";")? {
            let id = self.tokens.spelling();
            if self.builder.net.places.ids.find(id).is_some() {
                return Err(self.tokens.error(format!("the place `{id}` is declared twice")));
            }
            self.builder.place(&self.tokens.name("a place")?);
            self.separator()?;
        }
        Ok(())
    }

    fn separator(&mut self) -> Result<()> {
        if self.tokens.spelling() == ";" || self.tokens.accept(",")? {
            return Ok(());
        }
        Err(self.tokens.expected("`,` or `;`"))
    }

    fn weighted_places(&mut self) -> Result<Vec<(PlaceId, i64)>> {
        let mut list = Vec::new();
        while !self.tokens.accept(";")? {
            let place = lookup::next(&mut self.tokens, &self.builder.net.places, "place")?;
            list.push((place, if self.tokens.accept(":")? { self.tokens.natural()? } else { 1 }));
            self.separator()?;
        }
        Ok(list)
    }

    fn transition(&mut self) -> Result<()> {
        self.keyword("TRANSITION")?;
        let id = self.tokens.spelling();
        if self.builder.net.transitions.ids.find(id).is_some() {
            return Err(self.tokens.error(format!("the transition `{id}` is declared twice")));
        }
        let transition = self.builder.transition(&self.tokens.name("a transition")?);
        let is_strong = self.tokens.accept("STRONG")?;
        if is_strong || self.tokens.accept("WEAK")? {
            self.tokens.expect("FAIR")?;
            self.fairness.push(Fairness { is_strong, transitions: vec![transition] });
        }
        for (keyword, kind) in [("CONSUME", ArcKind::Consume), ("PRODUCE", ArcKind::Produce)] {
            self.keyword(keyword)?;
            for (place, weight) in self.weighted_places()? {
                self.builder.add_arc(place, transition, kind, weight);
            }
        }
        Ok(())
    }
}
