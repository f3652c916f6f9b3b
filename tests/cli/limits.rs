//! Below a limit things work, and past it the refusal is clear.

use crate::harness::{Sandbox, can_hold, property_set};

#[test]
fn deep_formulas_work_up_to_the_limit() {
    let nested = |depth: usize| {
        let level = "<conjunction><integer-le><integer-constant>1</integer-constant><tokens-count><place>drawer</place></tokens-count></integer-le><negation>";
        let inner = can_hold("drawer", 3)
            .replace("<exists-path><finally>", "")
            .replace("</finally></exists-path>", "");
        let formula = format!(
            "<possibility>{}{inner}{}</possibility>",
            level.repeat(depth),
            "</negation></conjunction>".repeat(depth)
        );
        Sandbox::with("p.xml", property_set(&[("deep", &formula)]))
    };
    assert_eq!(nested(2400).certified("examples/socks.net --xml p.xml"), ["TRUE"]);
    nested(50_000).prove("examples/socks.net --xml p.xml").gives(2, "nested too deep");
    for (text, message) in [
        ("(".repeat(1_000_000), "nested too deep"),
        ("- ".repeat(1_000_000), "nested too deep"),
        ("drawer = 1 /\\ drawer = 2 \\/ ".repeat(100_000), "nested too deep"),
        ("drawer = 1 <=> ".repeat(100) + "true", "larger than the limit"),
    ] {
        Sandbox::with("f", text).prove("examples/socks.net --ltl-file f").gives(2, message);
    }
    assert_eq!(
        Sandbox::with("f", "drawer >= 1 /\\ ".repeat(20_000) + "true")
            .certified("examples/socks.net --ltl-file f"),
        ["TRUE"]
    );
}

#[test]
fn runaway_and_external_entities_are_refused() {
    let using = |entities: &str| {
        format!(
            "<!DOCTYPE pnml [{entities}]><pnml><net><place id='p'><name><text>&e9;</text></name></place></net></pnml>"
        )
    };
    let laughs: String = (1..=9)
        .map(|level| format!("<!ENTITY e{level} '{}'>", format!("&e{};", level - 1).repeat(20)))
        .collect();
    for (net, message) in [
        (using(&format!("<!ENTITY e0 'ha'>{laughs}")), "expands past the limit"),
        (using("<!ENTITY e9 '&e9;'>"), "expands past the limit"),
        (using("<!ENTITY e9 SYSTEM 'examples/socks.net'>"), "never fetched"),
        (using("<!ENTITY e9 '<place/>'>"), "holds markup"),
        (using(""), "not declared"),
        (format!("<pnml><net>{}", "<page>".repeat(100_000)), "nested too deep"),
    ] {
        Sandbox::with("n", net).prove("info n").gives(2, message);
    }
}

#[test]
fn numbers_never_wrap() {
    for net in [
        "pl p (10E)",
        "pl p (9E) pl p (9E)",
        "tr t -> p*9E p*9E",
        "PLACE p; MARKING p: 9223372036854775808;",
    ] {
        Sandbox::with("n", net).prove("info n").gives(2, "number too large");
    }
    let sandbox = Sandbox::with(
        "n",
        "pl p (9223372036854775807) pl q (9E) tr t q?-9223372036854775807 -> p*9E tr u p*9223372036854775807 -> q*9E",
    );
    sandbox.prove("info n --json").gives(0, "\"initial_tokens\":18223372036854775807");
    for (question, truth) in
        [("--invariant 'p + q >= 1'", "TRUE"), ("--reachable 'q < 5'", "FALSE")]
    {
        assert_eq!(sandbox.certified(&format!("n {question}")), [truth]);
    }
    for question in [
        "--reachable '9223372036854775807*p + 9223372036854775806*q < 0 - 9223372036854775807'",
        "--reachable 'p - q > 9223372036854775806'",
        "--formula 'MAX(p + q)'",
        "--examination StableMarking",
    ] {
        sandbox.prove(&format!("n {question}")).gives(3, "does not fit in 64 bits");
    }
    // Firing `t` twice would wrap `p` round to a small number.
    sandbox.write("n", "pl go (2) pl p (1E) tr t go -> p*9E");
    assert_eq!(sandbox.certified("n --reachable 'p = 0'"), ["FALSE"]);
    sandbox.prove("n --deadlock --methods pdr-reach").gives(3, "does not fit in 64 bits");
}
