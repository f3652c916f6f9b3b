use std::fmt;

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
}

impl InputError {
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { file: None, position: None, cause: cause.to_string() }
    }

    /// Moves the position of a fault in one line to where that line is in its file.
    pub fn on_line(self, line: u32) -> Self {
        Self { position: self.position.map(|position| Position { line, ..position }), ..self }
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
