//! The subset of SMT-LIB that every solver reads alike: no negative numerals, and no empty or
//! one-argument `and`, `or` or `+`.

use std::fmt::Display;

pub fn numeral<N: Display>(value: N) -> String {
    let text = value.to_string();
    text.strip_prefix('-').map(|magnitude| format!("(- {magnitude})")).unwrap_or(text)
}

pub fn and(operands: impl IntoIterator<Item = String>) -> String {
    apply("and", "true", operands)
}

pub fn or(operands: impl IntoIterator<Item = String>) -> String {
    apply("or", "false", operands)
}

/// `Σ coefficient · term + constant`.
pub fn sum<N: Display>(terms: impl IntoIterator<Item = (N, String)>, constant: N) -> String {
    let products =
        terms.into_iter().map(|(coefficient, term)| match numeral(coefficient).as_str() {
            "1" => term,
            coefficient => format!("(* {coefficient} {term})"),
        });
    apply("+", "0", products.chain(Some(numeral(constant)).filter(|constant| constant != "0")))
}

fn apply(operator: &str, neutral: &str, operands: impl IntoIterator<Item = String>) -> String {
    let mut operands = operands.into_iter().peekable();
    let Some(first) = operands.next() else { return neutral.to_owned() };
    if operands.peek().is_none() {
        return first;
    }
    let mut text = format!("({operator} {first}");
    for operand in operands {
        text.push(' ');
        text.push_str(&operand);
    }
    text + ")"
}
