//! Solver replies: where one ends, and what it says.

use std::ops::Range;

use lexpr::Value;
use num_bigint::BigInt;

use super::{Result, SolverError};

/// Finds the end of a reply that arrives in pieces, looking at each byte once.
#[derive(Default)]
pub struct Scanner {
    scanned: usize,
    start: Option<usize>,
    depth: usize,
    /// The byte that ends the string, quoted symbol or comment that we are in.
    until: Option<u8>,
}

impl Scanner {
    pub fn complete_reply(&mut self, received: &[u8]) -> Option<Range<usize>> {
        while let Some(&byte) = received.get(self.scanned) {
            let at = self.scanned;
            self.scanned += 1;
            match (self.until, byte) {
                (Some(until), _) => self.until = (byte != until).then_some(until),
                (None, b';') => self.until = Some(b'\n'),
                (None, _) if byte.is_ascii_whitespace() => {
                    let word = self.start.take_if(|_| self.depth == 0).map(|start| start..at);
                    // Some solvers acknowledge the very command that turns acknowledgements off.
                    if let Some(word) = word.filter(|word| &received[word.clone()] != b"success") {
                        return Some(word);
                    }
                }
                (None, b')') if self.depth <= 1 => return Some(self.start.unwrap_or(at)..at + 1),
                (None, _) => {
                    self.start.get_or_insert(at);
                    match byte {
                        b'(' => self.depth += 1,
                        b')' => self.depth -= 1,
                        b'"' | b'|' => self.until = Some(byte),
                        _ => {}
                    }
                }
            }
        }
        None
    }
}

pub fn faulty(reply: &str) -> SolverError {
    SolverError::Faulty(format!("`{}`", SolverError::excerpt(reply.as_bytes())))
}

/// lexpr turns long integers into floats without a word, so they are passed to it as strings.
fn parse(reply: &str) -> Result<Value> {
    let mut guarded = String::with_capacity(reply.len());
    for piece in reply.split_inclusive([' ', '\n', '(', ')']) {
        let (word, separator) = piece.split_at(piece.trim_end_matches([' ', '\n', '(', ')']).len());
        if word.len() > 18 && word.bytes().all(|byte| byte.is_ascii_digit()) {
            guarded.extend(["\"", word, "\"", separator]);
        } else {
            guarded.push_str(piece);
        }
    }
    lexpr::from_str(&guarded).map_err(|_| faulty(reply))
}

pub fn symbols(reply: &str) -> Result<Vec<String>> {
    let list = parse(reply)?;
    let symbols = list
        .list_iter()
        .and_then(|items| items.map(|item| item.as_symbol().map(str::to_owned)).collect());
    symbols.ok_or_else(|| faulty(reply))
}

/// The values of a `get-value` reply, which must list exactly the `names` asked for.
pub fn values<T>(
    reply: &str,
    names: &[String],
    convert: fn(&Value) -> Option<T>,
) -> Result<Vec<T>> {
    let list = parse(reply)?;
    let value = |(pair, name): (&Value, &String)| {
        (pair.get(0)?.as_symbol()? == name).then(|| convert(pair.get(1)?))?
    };
    let values: Option<Vec<T>> =
        list.list_iter().and_then(|pairs| pairs.zip(names).map(value).collect());
    values.filter(|values| values.len() == names.len()).ok_or_else(|| faulty(reply))
}

pub fn integer(value: &Value) -> Option<BigInt> {
    match value {
        Value::Number(number) => number.as_i64().map(BigInt::from),
        Value::String(digits) => digits.parse().ok(),
        _ if value.get(0)?.as_symbol()? == "-" && value.get(2).is_none() => {
            Some(-integer(value.get(1)?)?)
        }
        _ => None,
    }
}

/// A rational, rounded. Good for guiding a search, never for a verdict.
pub fn approximation(value: &Value) -> Option<f64> {
    match value {
        Value::Number(number) => number.as_f64(),
        Value::String(digits) => digits.parse().ok(),
        _ => match value.get(0)?.as_symbol()? {
            "-" => Some(-approximation(value.get(1)?)?),
            "/" => Some(approximation(value.get(1)?)? / approximation(value.get(2)?)?),
            _ => None,
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_ends_at_the_same_byte_however_it_is_cut() {
        let text = b"success\n; note (\n(error \"a ) b\")\n";
        let mut scanner = Scanner::default();
        let found = (0..=text.len()).find_map(|length| scanner.complete_reply(&text[..length]));
        assert_eq!(&text[found.unwrap()], b"(error \"a ) b\")");
        assert_eq!(Scanner::default().complete_reply(b"unsat"), None, "more letters may follow");
    }

    #[test]
    fn integers_are_exact_at_any_size_and_floats_are_refused() {
        let names = ["a".to_owned(), "b".to_owned()];
        let read = values("((a 18446744073709551617)\n (b (- 3)))", &names, integer).unwrap();
        assert_eq!(read, [(BigInt::from(1) << 64) + 1, BigInt::from(-3)]);
        for faulty in ["((a 1.0) (b 1))", "((a 1))", "((b 1) (a 1))", "((a (- 3 1)) (b 1))", "sat"]
        {
            assert!(values(faulty, &names, integer).is_err(), "{faulty}");
        }
    }
}
