//! Solver replies: where one ends, and what it says.

use std::ops::Range;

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

/// A value nests no deeper than `((x (- (/ 1 2))))`.
const DEEPEST: usize = 16;

/// A part of a reply. We name no symbol that needs quoting, so white space and parentheses end a word.
pub enum Value<'a> {
    Word(&'a str),
    List(Vec<Value<'a>>),
}
use Value::{List, Word};

/// The items of a reply that is one list.
fn parse(reply: &str) -> Option<Vec<Value<'_>>> {
    let (mut outer, mut items) = (Vec::new(), Vec::new());
    let lines = reply.lines().filter_map(|line| line.split(';').next());
    for piece in lines.flat_map(|line| line.split_inclusive(['(', ')'])) {
        items.extend(piece.trim_end_matches(['(', ')']).split_whitespace().map(Word));
        if piece.ends_with('(') {
            (outer.len() < DEEPEST).then(|| outer.push(std::mem::take(&mut items)))?;
        } else if piece.ends_with(')') {
            let list = List(std::mem::replace(&mut items, outer.pop()?));
            items.push(list);
        }
    }
    match items.pop()? {
        List(only) if outer.is_empty() && items.is_empty() => Some(only),
        _ => None,
    }
}

pub fn symbols(reply: &str) -> Result<Vec<String>> {
    let symbol = |item| if let Word(word) = item { Some(word.to_owned()) } else { None };
    let symbols = parse(reply).and_then(|items| items.into_iter().map(symbol).collect());
    symbols.ok_or_else(|| faulty(reply))
}

/// The values of a `get-value` reply, which must list exactly the `names` asked for.
pub fn values<T>(
    reply: &str,
    names: &[String],
    convert: fn(&Value) -> Option<T>,
) -> Result<Vec<T>> {
    let value = |(pair, name): (&Value, &String)| match pair {
        List(pair) if matches!(pair[..], [Word(word), _] if word == name) => convert(&pair[1]),
        _ => None,
    };
    let pairs = parse(reply).filter(|pairs| pairs.len() == names.len());
    let values = pairs.and_then(|pairs| pairs.iter().zip(names).map(value).collect());
    values.ok_or_else(|| faulty(reply))
}

pub fn integer(value: &Value) -> Option<BigInt> {
    match value {
        Word(digits) => digits.parse().ok(),
        List(items) => match &items[..] {
            [Word("-"), operand] => Some(-integer(operand)?),
            _ => None,
        },
    }
}

/// A rational, rounded. Good for guiding a search, never for a verdict.
pub fn approximation(value: &Value) -> Option<f64> {
    match value {
        Word(digits) => digits.parse().ok().filter(|_| !digits.contains(char::is_alphabetic)),
        List(items) => match &items[..] {
            [Word("-"), operand] => Some(-approximation(operand)?),
            [Word("/"), above, below] => Some(approximation(above)? / approximation(below)?),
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
    fn rationals_and_cores_are_read_around_comments() {
        let read = values("( ; (note\n(a (- (/ 1.0 4))))", &["a".to_owned()], approximation);
        assert_eq!(read.unwrap(), [-0.25]);
        assert_eq!(symbols("(a\tb)").unwrap(), ["a", "b"]);
        assert!(symbols("()").unwrap().is_empty() && symbols("((a))").is_err());
    }

    #[test]
    fn integers_are_exact_at_any_size_and_floats_are_refused() {
        let names = ["a".to_owned(), "b".to_owned()];
        let read = values("((a 18446744073709551617)\n (b (- 3)))", &names, integer).unwrap();
        assert_eq!(read, [(BigInt::from(1) << 64) + 1, BigInt::from(-3)]);
        for faulty in [
            "((a 1.0) (b 1))",
            "((a 1))",
            "((b 1) (a 1))",
            "((a (- 3 1)) (b 1))",
            "sat",
            "((a 1) (b 1)",
            "((a 1) (b 1)))",
            &"(".repeat(1000),
        ] {
            assert!(values(faulty, &names, integer).is_err(), "{faulty}");
        }
    }
}
