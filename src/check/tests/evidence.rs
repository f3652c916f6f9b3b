//! Which evidence supports which verdict.

use super::*;

const SHUTTLE: &str = "pl a (1) tr go a -> b tr back b -> a lap";
const GATE: &str = "pl idle (5) tr enter idle busy?-2 -> busy tr leave busy -> idle";

fn reach(net: &str, formula: &str, trace: &str) -> String {
    case(net, Query::Reachable(formula.into()))
        .check("true", &format!("(set-info :trace ({trace}))"))
}

#[test]
fn evidence_must_fit_the_verdict_and_the_property() {
    let (trace, odd) = ("(set-info :trace (\"add\"))", invariant("m.p", "(= (mod m.p 2) 1)"));
    let reachable = |formula: &str| case(PARITY, Query::Reachable(formula.into()));
    assert_eq!(always(PARITY, "p < 3").check("false", trace), "VALID FALSE");
    assert_eq!(reachable("p = 2").check("false", &odd), "VALID FALSE");
    assert_invalid(
        &always(PARITY, "p < 4").check("false", trace),
        "ends outside the target, at the marking p = 3",
    );
    assert_invalid(
        &reachable("p = 3").check("false", &odd),
        "entailment fails at the marking p = 3",
    );
    for result in [
        always(PARITY, "p = 3").check("true", trace),
        always(PARITY, "p > 0").check("false", &odd),
        reachable("p = 3").check("false", trace),
        reachable("p > 0").check("true", &odd),
        reachable("p = 3").check("3", trace),
    ] {
        assert_invalid(&result, "does not support the verdict");
    }
    let for_another = format!(
        "(set-info :smpt-certificate 1)(set-info :property \"other\")(set-info :verdict true){odd}"
    );
    assert_invalid(&always(PARITY, "p > 0").run_text(&for_another, None).0, "for `other`");
    assert_invalid(
        &always(PARITY, "p > 0")
            .run_text(&for_another.replace("certificate 1", "certificate 4"), None)
            .0,
        "version",
    );
    assert_eq!(
        always(PARITY, "p > 0")
            .check("true", &format!("(set-info :source |me|)(set-info :flag) ; note\n{odd}")),
        "VALID TRUE"
    );
}

#[test]
fn repetitions_are_exact_without_unrolling() {
    let laps = r#"(1000000000000 (1000000 "go" "back")) "go""#;
    assert_eq!(reach(SHUTTLE, "lap = 1000000000000000000 and b = 1", laps), "VALID TRUE");
    assert_eq!(reach(SHUTTLE, "a = 1", r#"(0 "back") (5) (2 (0 "back"))"#), "VALID TRUE");
    assert_invalid(
        &reach(SHUTTLE, "true", r#"(9 "go")"#),
        "`go`, which is not enabled at the marking a = 0, b = 1, lap = 0",
    );
    assert_eq!(reach(GATE, "busy = 2", r#"(7 (2 "enter") (2 "leave")) (2 "enter")"#), "VALID TRUE");
    assert_invalid(
        &reach(GATE, "true", r#"(7 (2 "enter") "leave")"#),
        "`enter`, which is not enabled at the marking idle = 3, busy = 2",
    );
    assert_invalid(
        &reach("pl p (1M) tr t p*3 ->", "true", r#"(999999 "t")"#),
        "not enabled at the marking p = 1",
    );
    assert_invalid(&reach(SHUTTLE, "true", r#""nowhere""#), "unknown transition");
    assert_invalid(
        &reach(SHUTTLE, "true", r#"(99999999999999999999999 "go")"#),
        "limit of 64 bits",
    );
    let tower = format!("{}\"add\"{}", "(18446744073709551615 ".repeat(100), ")".repeat(100));
    assert_invalid(&reach(PARITY, "true", &tower), "limit of 4096 bits");
}

#[test]
fn a_trace_starts_at_an_initial_marking() {
    let net = "vars x y z rules init x in [2, 4], y >= 1, z = 0 target x >= 3";
    let from = |initial: &str| {
        case(net, Query::Target)
            .check("true", &format!("(set-info :trace ())(set-info :initial ({initial}))"))
    };
    assert_eq!(from(r#"("x" 4) ("y" 1)"#), "VALID TRUE");
    assert_invalid(&from(r#"("x" 2) ("y" 9)"#), "outside the target");
    for initial in [r#"("x" 5)"#, r#"("x" 3) ("y" 0)"#, r#"("x" 3) ("z" 1)"#] {
        assert_invalid(&from(initial), "cannot start with");
    }
    let holds = |body| always(net, "true").check("true", &invariant("m.x m.y", body));
    assert_eq!(holds("(and (<= 2 m.x 4) (>= m.y 1))"), "VALID TRUE");
    for body in ["(>= m.x 3)", "(<= m.x 3)", "(<= m.y 1000)"] {
        assert_invalid(&holds(body), "initiality");
    }
}

#[test]
fn a_bound_needs_both_an_invariant_and_a_trace() {
    let bound = |claim: &str, limit: i64, entries: i64| {
        let evidence = format!(
            "(set-info :trace (({entries} \"enter\"))){}",
            invariant("m.busy", &format!("(<= m.busy {limit})"))
        );
        case(GATE, Query::Lola("MAX(busy)".into())).check(claim, &evidence)
    };
    assert_eq!(bound("2", 2, 2), "VALID 2");
    assert_invalid(&bound("3", 3, 2), "ends outside");
    assert_invalid(&bound("1", 2, 1), "entailment");
    assert_invalid(&bound("1", 1, 1), "inductiveness");
    assert_invalid(&bound("18446744073709551615", 2, 2), "limit of 63 bits");
}

#[test]
fn a_pump_must_repeat_for_ever_and_add_tokens() {
    let pump = |net, place, trace, pump| {
        case(net, Query::Lola(format!("MAX({place})")))
            .check("+inf", &format!("(set-info :trace ({trace}))(set-info :pump ({pump}))"))
    };
    assert_eq!(pump(SHUTTLE, "lap", r#""go""#, r#""back" "go""#), "VALID +inf");
    assert_eq!(pump("tr t stop?-1 -> p", "p", "", r#""t""#), "VALID +inf");
    assert_invalid(&pump(SHUTTLE, "lap", "", r#""back" "go""#), "not enabled");
    assert_invalid(&pump(SHUTTLE, "lap", r#""go""#, r#""back""#), "`b` keeps the pump");
    assert_invalid(&pump(SHUTTLE, "a", "", r#""go" "back""#), "adds no token");
    assert_invalid(&pump(SHUTTLE, "lap", "", ""), "adds no token");
    assert_invalid(&pump("tr t p?-9 -> p", "p", "", r#""t""#), "`p` keeps the pump");
}

#[test]
fn a_later_pump_may_use_up_only_what_earlier_pumps_add() {
    let farm = "pl spring (1) pl key (5) tr sow spring -> spring seed tr turn spring -> summer \
                tr grow summer seed*2 -> summer grain tr buy key -> grain \
                tr weed summer seed?-9 -> summer grain tr heap seed grain?-9 -> grain";
    let chain = |version, place, later| {
        let text = format!(
            r#"(set-info :smpt-certificate {version})(set-info :property "formula")
               (set-info :verdict +inf)(set-info :trace ())(set-info :pump ("sow"))
               (set-info :later-pumps ({later}))"#
        );
        case(farm, Query::Lola(format!("MAX({place})"))).run_text(&text, None).0
    };
    let growing = r#"(("turn") ("grow"))"#;
    assert_eq!(chain(2, "grain", growing), "VALID +inf");
    assert_invalid(&chain(1, "grain", growing), "adds no token");
    assert_invalid(&chain(2, "summer", growing), "adds no token");
    assert_invalid(&chain(2, "grain", r#"(("turn" "grow") ())"#), "adds no token");
    assert_invalid(&chain(2, "grain", r#"(() ("grow"))"#), "`summer` keeps a later pump");
    assert_invalid(&chain(2, "grain", r#"(("turn" "turn") ("grow"))"#), "`spring` keeps a later");
    assert_invalid(&chain(2, "grain", r#"(() ("buy"))"#), "`key` keeps the pump");
    assert_invalid(&chain(2, "grain", r#"(("turn") ("weed"))"#), "`seed` keeps a later pump");
    assert_invalid(&chain(2, "grain", r#"(() ("heap"))"#), "`grain` keeps the pump");
}

#[test]
fn questions_about_every_node_need_a_trace_for_each_or_one_exception() {
    let net = "pl a (1) pl key (1) tr left a key?1 -> b tr right a -> c tr never b c -> a";
    let ask = |net: &str, name: &str, verdict, evidence: &str| {
        case(net, Query::Examination(name.into())).check(verdict, evidence)
    };
    let traces = |traces| format!("(set-info :traces ({traces}))");
    let one_token = invariant("m.a m.b m.c m.key", "(and (= (+ m.a m.b m.c) 1) (= m.key 1))");
    let about = |key, node| format!("(set-info :{key} \"{node}\"){one_token}");
    assert_eq!(ask(net, "QuasiLiveness", "false", &about("transition", "never")), "VALID FALSE");
    assert_invalid(&ask(net, "QuasiLiveness", "false", &about("transition", "left")), "entailment");
    assert_invalid(
        &ask(net, "QuasiLiveness", "true", &traces(r#"("left") ("right" (0 "never"))"#)),
        "no trace fires `never`",
    );
    assert_invalid(
        &ask(net, "QuasiLiveness", "true", &traces(r#"("left") ("right") ("never")"#)),
        "not enabled",
    );
    assert_eq!(
        ask(SHUTTLE, "QuasiLiveness", "true", &traces(r#"((2 "go" "back"))"#)),
        "VALID TRUE"
    );
    assert_eq!(ask(net, "StableMarking", "true", &about("place", "key")), "VALID TRUE");
    assert_invalid(&ask(net, "StableMarking", "true", &about("place", "b")), "entailment");
    assert_invalid(
        &ask(net, "StableMarking", "true", &about("transition", "never")),
        "does not support",
    );
    assert_invalid(
        &ask(net, "StableMarking", "false", &traces(r#"("left") ("right")"#)),
        "no trace changes `key`",
    );
    assert_invalid(
        &ask(SHUTTLE, "StableMarking", "false", &traces(r#"("go")"#)),
        "no trace changes `lap`",
    );
    assert_eq!(ask(SHUTTLE, "StableMarking", "false", &traces(r#"("go" "back")"#)), "VALID FALSE");
}

#[test]
fn a_long_marking_is_cut_short_in_a_message() {
    let net: String = (0..100).map(|place| format!("pl p{place} ({})\n", place % 2)).collect();
    assert_invalid(&reach(&net, "false", ""), "at the marking p1 = 1, p3 = 1,");
    assert!(reach(&net, "false", "").ends_with("p79 = 1, ..."));
}
