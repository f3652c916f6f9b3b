//! What the readers of text formats share: a cursor over tokens that knows where it is.

use std::borrow::Cow;

use super::error::{InputError, Position, Result};
use super::source::NOT_UTF8;

#[derive(Debug, Clone, PartialEq)]
pub enum Token<'a> {
    /// A name, a number or a keyword.
    Word(&'a str),
    /// A name in braces, which is never a number or a keyword.
    Braced(Cow<'a, str>),
    Symbol(&'static str),
    End,
}

/// The lexical rules of one format.
pub struct Syntax {
    /// Longer symbols come before their prefixes.
    pub symbols: &'static [&'static str],
    pub in_word: fn(char) -> bool,
    /// The length of the comment that starts the text, if one does. `Err` if it is never closed.
    pub comment: fn(&str) -> std::result::Result<Option<usize>, ()>,
    pub braced_names: bool,
}

impl Syntax {
    fn symbol_at_start(&self, text: &str) -> Option<&'static str> {
        // One byte rules out most symbols, and comparing it needs no call.
        let first = text.bytes().next();
        let mut symbols = self.symbols.iter().copied();
        symbols.find(|symbol| symbol.bytes().next() == first && text.starts_with(symbol))
    }
}

pub fn hash_comment(text: &str) -> std::result::Result<Option<usize>, ()> {
    Ok(text.starts_with('#').then(|| text.find('\n').unwrap_or(text.len())))
}

#[derive(Clone)]
pub struct Tokens<'a> {
    text: &'a str,
    syntax: &'static Syntax,
    pub current: Token<'a>,
    /// Where the current token starts.
    pub offset: usize,
    end: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, syntax: &'static Syntax) -> Result<Self> {
        let mut tokens = Self { text, syntax, current: Token::End, offset: 0, end: 0 };
        tokens.advance()?;
        Ok(tokens)
    }

    /// Returns the current token and moves to the next.
    pub fn advance(&mut self) -> Result<Token<'a>> {
        let rest = loop {
            let rest = self.text[self.end..].trim_start();
            self.offset = self.text.len() - rest.len();
            match (self.syntax.comment)(rest) {
                Ok(Some(length)) => self.end = self.offset + length,
                Ok(None) => break rest,
                Err(()) => return Err(self.error("this comment is never closed")),
            }
        };
        let word = rest.find(|character| !(self.syntax.in_word)(character)).unwrap_or(rest.len());
        let (token, length) = if rest.is_empty() {
            (Token::End, 0)
        } else if word > 0 {
            (Token::Word(&rest[..word]), word)
        } else if self.syntax.braced_names && rest.starts_with('{') {
            braced(rest).ok_or_else(|| self.error("this `{` is never closed"))?
        } else if let Some(symbol) = self.syntax.symbol_at_start(rest) {
            (Token::Symbol(symbol), symbol.len())
        } else if rest.starts_with(char::REPLACEMENT_CHARACTER) {
            return Err(self.error(NOT_UTF8));
        } else {
            return Err(self
                .error(format!("unexpected character `{}`", format!("{rest:.1}").escape_debug())));
        };
        if !rest[..length].is_ascii() && rest[..length].contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.error(NOT_UTF8));
        }
        self.end = self.offset + length;
        Ok(std::mem::replace(&mut self.current, token))
    }

    /// The current keyword or symbol.
    pub fn spelling(&self) -> &'a str {
        match self.current {
            Token::Word(text) | Token::Symbol(text) => text,
            _ => "",
        }
    }

    pub fn at_end(&self) -> bool {
        self.current == Token::End
    }

    pub fn accept(&mut self, spelling: &str) -> Result<bool> {
        let found = self.spelling() == spelling;
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    /// Moves to the next such symbol, or to the end.
    pub fn skip_to(&mut self, symbol: &str) -> Result<()> {
        while !self.at_end() && self.spelling() != symbol {
            self.advance()?;
        }
        Ok(())
    }

    pub fn expect(&mut self, spelling: &str) -> Result<()> {
        if self.accept(spelling)? { Ok(()) } else { Err(self.expected(&format!("`{spelling}`"))) }
    }

    pub fn name(&mut self, what: &str) -> Result<Cow<'a, str>> {
        let name = match &self.current {
            Token::Word(word) => Cow::Borrowed(*word),
            Token::Braced(name) => name.clone(),
            _ => return Err(self.expected(what)),
        };
        self.advance()?;
        Ok(name)
    }

    pub fn natural(&mut self) -> Result<i64> {
        let Token::Word(word) = self.current else { return Err(self.expected("a number")) };
        let number = super::limits::natural(word).map_err(|cause| self.error(cause))?;
        self.advance()?;
        Ok(number)
    }

    pub fn expected(&self, what: &str) -> InputError {
        match self.current {
            Token::End => self.error(format!("expected {what}, but the text ends")),
            _ => self.error(format!(
                "expected {what}, found `{:.60}`",
                &self.text[self.offset..self.end]
            )),
        }
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> InputError {
        self.position_of(self.offset).error(cause)
    }

    /// Takes time in proportion to the offset, so it is for messages only.
    pub fn position_of(&self, offset: usize) -> Position {
        Position::of(self.text, offset)
    }
}

/// Reads `{...}`, in which `\` escapes a brace or itself.
fn braced(text: &str) -> Option<(Token<'_>, usize)> {
    let mut name = String::new();
    let mut characters = text.char_indices().skip(1).peekable();
    while let Some((offset, character)) = characters.next() {
        match character {
            '}' => return Some((Token::Braced(name.into()), offset + 1)),
            '\\' => name.push(
                characters
                    .next_if(|(_, next)| "{}\\".contains(*next))
                    .map_or('\\', |(_, next)| next),
            ),
            _ => name.push(character),
        }
    }
    None
}

/// A name in braces, as Tina files and formulas read it back.
pub fn in_braces(name: &str) -> String {
    format!("{{{}}}", name.replace('\\', "\\\\").replace('{', "\\{").replace('}', "\\}"))
}
