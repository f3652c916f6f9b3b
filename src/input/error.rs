use std::fmt;

use crate::model::Question;

/// A place in a text, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };

    /// Moves past some UTF-8 text.
    pub fn advance(&mut self, text: &[u8]) {
        for &byte in text {
            if byte == b'\n' {
                *self = Self { line: self.line.saturating_add(1), column: 1 };
            } else {
                let starts_character = byte & 0xC0 != 0x80;
                self.column = self.column.saturating_add(starts_character.into());
            }
        }
    }

    pub fn of(text: &str, offset: usize) -> Self {
        let mut position = Self::START;
        position.advance(&text.as_bytes()[..offset.min(text.len())]);
        position
    }

    pub fn error(self, cause: impl fmt::Display) -> InputError {
        InputError { position: Some(self), ..InputError::new(cause) }
    }
}

/// Why a net, a property or a configuration was not read, and where.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct InputError {
    file: Option<String>,
    position: Option<Position>,
    cause: String,
    /// The input is well formed, but asks for more than is supported.
    is_unsupported: bool,
}

impl InputError {
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { file: None, position: None, cause: cause.to_string(), is_unsupported: false }
    }

    pub fn unsupported(self) -> Self {
        Self { is_unsupported: true, ..self }
    }

    /// What stands in for a formula that has this fault, so that it still gets its result line.
    pub fn into_question(self) -> Question {
        Question::Unanswerable { reason: self.to_string(), malformed: !self.is_unsupported }
    }

    /// Moves the position of a fault in one line to where that line is in its file.
    pub fn on_line(self, line: u32) -> Self {
        Self { position: self.position.map(|position| Position { line, ..position }), ..self }
    }

    /// Moves a fault in a text to the file that quotes the text. `locate` is given its position in the text.
    pub fn quoted_in(
        self,
        file: impl fmt::Display,
        locate: impl FnOnce(Position) -> Position,
    ) -> Self {
        let position = locate(self.position.unwrap_or(Position::START));
        Self { file: Some(file.to_string()), position: Some(position), ..self }
    }

    /// Names the file, unless one is named already.
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.file.get_or_insert_with(|| file.to_string());
        self
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.position) {
            (Some(file), Some(at)) => write!(out, "{file}:{}:{}: ", at.line, at.column)?,
            (Some(file), None) => write!(out, "{file}: ")?,
            (None, Some(at)) => write!(out, "{}:{}: ", at.line, at.column)?,
            (None, None) => {}
        }
        out.write_str(&self.cause)
    }
}

pub type Result<T> = std::result::Result<T, InputError>;

/// The questions of one text. A formula that cannot be asked does not stop the others, if there are any.
pub fn each_or_first_fault(formulas: Vec<Result<Question>>) -> Result<Vec<Question>> {
    if let Some(Err(first)) = formulas.first().filter(|_| formulas.iter().all(Result::is_err)) {
        return Err(first.clone());
    }
    Ok(formulas.into_iter().map(|one| one.unwrap_or_else(InputError::into_question)).collect())
}
