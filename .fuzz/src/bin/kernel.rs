//! The bytes choose a well-formed invariant that excludes the target, so that only initiality and
//! inductiveness stand between it and a false verdict.

#![no_main]

use std::slice::Iter;

const DEPTH: usize = 4;
const NAMES: [&str; 6] = ["m.a", "m.b", "m.c", "n.add", "n.pair", "total"];
const NUMBERS: [&str; 8] =
    ["1", "2", "3", "4", "7", "2147483648", "2305843009213693952", "9223372036854775807"];

fn choose<'a>(bytes: &mut Iter<u8>, among: &[&'a str]) -> &'a str {
    among[bytes.next().map_or(0, |&byte| usize::from(byte) % among.len())]
}

fn integer(bytes: &mut Iter<u8>, depth: usize) -> String {
    let kinds = ["name", "number", "+", "-", "*", "div", "mod", "ite"];
    let kind = choose(bytes, if depth == 0 { &kinds[..2] } else { &kinds });
    let operand = |bytes: &mut Iter<u8>| integer(bytes, depth - 1);
    match kind {
        "name" => choose(bytes, &NAMES).to_owned(),
        "number" => choose(bytes, &NUMBERS).to_owned(),
        "+" | "-" => format!("({kind} {} {})", operand(bytes), operand(bytes)),
        "ite" => {
            format!("(ite {} {} {})", condition(bytes, depth - 1), operand(bytes), operand(bytes))
        }
        _ => format!("({kind} {} {})", operand(bytes), choose(bytes, &NUMBERS)),
    }
}

fn condition(bytes: &mut Iter<u8>, depth: usize) -> String {
    let kinds = ["<=", "<", "=", "distinct", "or", "and", "xor"];
    match choose(bytes, if depth == 0 { &kinds[..4] } else { &kinds }) {
        kind @ ("or" | "and" | "xor") => {
            format!("({kind} {} {})", condition(bytes, depth - 1), condition(bytes, depth - 1))
        }
        kind => format!("({kind} {} {})", integer(bytes, depth), integer(bytes, depth)),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (bytes, mut conjuncts) = (&mut bytes.iter(), String::new());
    while bytes.len() > 0 {
        conjuncts += &condition(bytes, DEPTH);
    }
    smpt_fuzz::assert_proves_nothing_false(&format!(
        "(set-info :smpt-certificate 1) (set-info :property \"invariant\") (set-info :verdict true)
         (define-fun invariant ((m.a Int) (m.b Int) (m.c Int) (n.add Int) (n.pair Int)) Bool
           (let ((total (+ m.a (* 3 m.b))))
             (and (or (<= m.a 1) (>= m.a 3) (>= m.b 1) (<= m.c 1) (>= m.c 3)) {conjuncts})))"
    ));
});
