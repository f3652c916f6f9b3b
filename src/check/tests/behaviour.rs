//! Evidence about behaviour: for each condition that it must meet, a certificate that lacks only that.

use super::*;

const RING: &str = "pl a (1) tr go a -> b tr back b -> a";
/// `stop` ends every run, and `never` is dead.
const LINE: &str = "pl a (1) tr go a -> b tr stop b -> c tr never d -> a";
const ANYTHING: &str = "(define-fun invariant () Bool true)";

#[track_caller]
fn expect(case: &Case, verdict: &str, evidence: &str, expected: &str) {
    let id = property(&read(&case.net), case.query.clone()).id;
    let evidence = evidence.replace('\'', "\"").replace("(:", "(set-info :");
    let head = format!(
        "(set-info :smpt-certificate 2)(set-info :property \"{id}\")(set-info :verdict {verdict})"
    );
    let (result, records) = case.run_text(&(head + &evidence), None);
    assert!(
        result.contains(expected) && expected.starts_with("VALID") == result.starts_with("VALID"),
        "{result}"
    );
    assert!(!records.is_empty() || !result.starts_with("VALID"), "nothing is on record");
}

#[test]
fn each_transition_is_fired_or_shown_dead() {
    let (line, dead) = (case(LINE, Query::DeadTransitions), invariant("m.d", "(= m.d 0)"));
    let with = |runs: &str| format!("(:transitions ('never')){runs}{dead}");
    expect(&line, "1", &with("(:traces (('go' 'stop')))"), "VALID 1");
    expect(&line, "1", &with("(:tour ((0 ('go')) (1 ('stop'))))"), "VALID 1");
    expect(&line, "1", &with("(:traces (('go')))"), "does not fire `stop`");
    expect(&line, "1", &with("(:tour ((0 ('go')) (2 ('stop'))))"), "keeps more steps");
}

#[test]
fn a_tour_of_a_live_net_fires_everything() {
    let ranking =
        format!("(:rank ('b'))(:moves (('back'))){}", invariant("m.a m.b", "(= (+ m.a m.b) 1)"));
    let (ring, wider) =
        (case(RING, Query::Live), case(&format!("{RING} tr never d -> a"), Query::Live));
    let toured = format!("(:tour ((0 ('go' 'back')))){ranking}");
    expect(&ring, "true", &toured, "VALID TRUE");
    expect(&wider, "true", &toured, "does not fire `never`");
    expect(&case(RING, Query::Reversible), "true", &ranking, "VALID TRUE");
    expect(&case(RING, Query::Reversible), "true", &toured, "does not support");
}

#[test]
fn an_exit_counts_where_it_ends_in_the_target() {
    let exit = format!("(:rank ())(:exits (('go'))){}", invariant("m.a m.b", "(= (+ m.a m.b) 1)"));
    for (target, expected) in [
        ("3 * b = 3", "VALID TRUE"),
        ("not a = 1", "VALID TRUE"),
        ("deadlock", "VALID TRUE"),
        ("not fireable(go)", "VALID TRUE"),
        ("a = 1", "entailment"),
        ("not deadlock", "entailment"),
    ] {
        let case = case("pl a (1) tr go a -> b", Query::AlwaysReachable(target.into()));
        expect(&case, "true", &exit, expected);
    }
}

#[test]
fn a_sound_net_never_exceeds_its_final_marking() {
    let ranking =
        "(:tour ((0 ('end' 'tidy'))))(:rank ('i' 'rest'))(:moves (('end') ('tidy')))".to_owned();
    let flows = invariant("m.i m.o m.rest", "(and (= (+ m.i m.o) 1) (<= m.rest m.o))");
    let with_end = |net: &str| {
        let arcs = net.split(' ').enumerate().map(|(id, arc)| {
            let (source, target) = arc.split_once('>').unwrap();
            format!("<arc id='a{id}' source='{source}' target='{target}'/>")
        });
        let net = format!(
            "<pnml><net id='n'><page id='g'><place id='i'><initialMarking><text>1</text></initialMarking></place><place id='o'/><place id='rest'/><transition id='end'/><transition id='tidy'/>{}</page><finalmarkings><marking><place idref='o'><text>1</text></place></marking></finalmarkings></net></pnml>",
            arcs.collect::<String>()
        );
        case(&net, Query::Sound)
    };
    // Here `tidy` takes a token that is left over when the end is already marked.
    let untidy = with_end("i>end end>o end>rest rest>tidy");
    expect(&untidy, "true", &(ranking.clone() + &flows), "entailment");
    expect(
        &untidy,
        "true",
        "(:markings 3)",
        "the claim fails at the marking i = 0, o = 1, rest = 1",
    );
    let tidy = with_end("i>end end>rest rest>tidy tidy>o");
    expect(
        &tidy,
        "true",
        &(ranking + &invariant("m.i m.o m.rest", "(= (+ m.i m.o m.rest) 1)")),
        "VALID TRUE",
    );
    expect(&tidy, "true", "(:markings 3)", "VALID TRUE");
}

#[test]
fn termination_takes_a_rank_alone_and_a_pump_that_fires() {
    let line = case(LINE, Query::Terminates);
    let rank = format!("(:rank ('d' 'a' 'b')){ANYTHING}");
    expect(&line, "true", &rank, "VALID TRUE");
    for more in ["(:tour ((0 ('go'))))", "(:moves (('go')))", "(:exits (('go')))"] {
        expect(&line, "true", &(rank.clone() + more), "does not support");
    }
    expect(&line, "false", "(:trace ())(:pump ((0 'go')))", "fires no transition");
    expect(
        &case(RING, Query::Terminates),
        "false",
        "(:trace ())(:pump ('go' 'back'))",
        "VALID FALSE",
    );
}

#[test]
fn listed_markings_answer_by_their_graph() {
    let diamond = "pl a (1) pl b (1) tr s a -> c tr t b -> d";
    // From `b` the net can choose between two rings, and in each, one transition is lost.
    let forked = "pl b (1) tr left b -> l tr right b -> r tr l l -> l tr r r -> r";
    let lead_in = "pl a (2) tr go a -> b tr back b*2 -> a b";
    for (net, query, count, expected) in [
        (diamond, Query::Terminates, 4, "VALID TRUE"),
        (RING, Query::Terminates, 2, "a cycle"),
        (forked, Query::Terminates, 3, "a cycle"),
        (RING, Query::Live, 2, "VALID TRUE"),
        (lead_in, Query::Live, 3, "VALID TRUE"),
        (forked, Query::Live, 3, "never fires"),
        (RING, Query::Invariant("fireable(go, back)".into()), 2, "VALID TRUE"),
        (RING, Query::Invariant("true".into()), 3, "there are 2 reachable markings, not 3"),
        (RING, Query::Invariant("true".into()), 1 << 32, "only below 2^32"),
        (RING, Query::Invariant("true".into()), (1u64 << 32) - 1, "there are 2"),
        ("pl a (258) tr t a*2 ->", Query::Invariant("a mod 2 = 0".into()), 130, "VALID TRUE"),
        (
            "pl a (258) tr t a*2 ->",
            Query::Invariant("a != 128".into()),
            130,
            "at the marking a = 128",
        ),
    ] {
        expect(&case(net, query), "true", &format!("(:markings {count})"), expected);
    }
    let many_starts = always("vars p rules init p >= 0 target p = 1", "p = 0");
    expect(&many_starts, "true", "(:markings 1)", "one initial marking");
}

#[test]
fn a_negated_question_and_a_free_start_are_read_as_asked() {
    let unbounded = case("tr t -> p", Query::Lola("EF p = oo".into()));
    expect(&unbounded, "true", "(:trace ())(:pump ('t'))", "VALID TRUE");
    expect(&unbounded, "false", "(:trace ())(:pump ('t'))", "does not support");
    let stable = |start| {
        case(
            &format!("vars p rules init p {start} target p = 9"),
            Query::Examination("StableMarking".into()),
        )
    };
    expect(&stable(">= 1"), "false", "(:traces (()))", "VALID FALSE");
    expect(&stable("= 1"), "false", "(:traces (()))", "no trace changes");
}
