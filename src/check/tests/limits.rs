//! The checker keeps its limits by itself, since the library has no backstop.

use std::time::{Duration, Instant};

use super::{Case, PARITY, always};

const SWING: &str = include_str!("../../../tests/cases/limits/swing.net");

#[test]
fn a_certificate_is_not_read_to_its_end_past_a_limit() {
    // Whoever reads to the end finds that the list is never closed.
    let unclosed = format!("(set-info :trace ({}", "\"add\" ".repeat(100_000));
    let case = always(PARITY, "p < 3");
    assert!(case.check("false", &unclosed).starts_with("INVALID"));
    let late = Case { time: Duration::ZERO, ..case.clone() };
    assert_eq!(late.check("false", &unclosed), "UNKNOWN ran out of time");
    let cramped = Case { memory: Some(1_000), ..case };
    assert_eq!(cramped.check("false", &unclosed), "UNKNOWN ran out of memory");
}

#[test]
fn small_certificates_that_expand_to_much_work_are_interrupted() {
    let case = Case { time: Duration::from_secs(1), ..always(SWING, "p = 7").on(Vec::new()) };
    for text in [
        include_str!("../../../tests/cases/limits/slow.cert"),
        include_str!("../../../tests/cases/limits/hungry.cert"),
    ] {
        let started = Instant::now();
        assert_eq!(case.run_text(text, None).0, "UNKNOWN ran out of time");
        assert!(started.elapsed() < 15 * case.time);
    }
}
