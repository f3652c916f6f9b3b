//! Symmetric nets: their grammar, their questions, and the certificates that name their nodes.

use serde_json::json;

use crate::harness::Sandbox;

const DINERS: &str = "examples/diners.pnml";
const X: &str = "<variable refvariable='x'/>";
const N: &str = "<variable refvariable='n'/>";

fn apply(operator: &str, operands: &[&str]) -> String {
    let name = operator.split(' ').next().unwrap();
    let operands: String = operands.iter().map(|one| format!("<subterm>{one}</subterm>")).collect();
    format!("<{operator}>{operands}</{name}>")
}

fn constant(id: &str) -> String {
    format!("<useroperator declaration='{id}'/>")
}

fn number(value: i32) -> String {
    format!("<numberconstant value='{value}'/>")
}

/// `t` gives `output` to `p`, a place of `hue`, where `guard` holds. These are on lines 10 and 11.
fn net(guard: &str, output: &str) -> String {
    format!(
        "<pnml><net id='n'><declaration><structure><declarations>
<namedsort id='hue' name='hue'><cyclicenumeration><feconstant id='r' name='red'/><feconstant id='g' name='green'/><feconstant id='b' name='blue'/></cyclicenumeration></namedsort>
<namedsort id='size' name='size'><finiteenumeration><feconstant id='s' name='small'/><feconstant id='l' name='large'/></finiteenumeration></namedsort>
<partition id='warmth' name='warmth'><usersort declaration='hue'/><partitionelement id='warm' name='warm'><useroperator declaration='r'/></partitionelement><partitionelement id='cool' name='cool'><useroperator declaration='g'/><useroperator declaration='b'/></partitionelement></partition>
<variabledecl id='x' name='x'><usersort declaration='hue'/></variabledecl>
<variabledecl id='n' name='n'><usersort declaration='size'/></variabledecl>
<namedoperator id='twice'><parameter><variabledecl id='a'><usersort declaration='hue'/></variabledecl></parameter><def><add><subterm><variable refvariable='a'/></subterm><subterm><variable refvariable='a'/></subterm></add></def></namedoperator>
</declarations></structure></declaration><page id='page'>
<place id='p'><type><structure><usersort declaration='hue'/></structure></type></place>
<transition id='t'><condition><structure>{guard}</structure></condition></transition>
<arc id='a' source='t' target='p'><hlinscription><structure>{output}</structure></hlinscription></arc>
</page></net></pnml>"
    )
}

/// The transitions of the unfolding, without Tina's keyword and braces.
fn unfolded(guard: &str, output: &str) -> String {
    let run = Sandbox::with("net.pnml", net(guard, output)).prove("export --to tina net.pnml");
    let transitions =
        run.gives(0, "net ").stdout.lines().filter_map(|line| line.strip_prefix("tr "));
    transitions.collect::<Vec<_>>().join("; ").replace(['{', '}'], "").replace("*1", "")
}

#[test]
fn each_multiset_has_its_stated_meaning() {
    let (all, red) = ("<all><usersort declaration='hue'/></all>", &constant("r"));
    let is_red = apply("equality", &[X, red]);
    for (output, expected) in [
        (apply("predecessor", &[X]), "p(blue)"),
        (apply("numberof", &[&number(2), &apply("successor", &[X])]), "p(green)*2"),
        (apply("subtract", &[all, X, &constant("g")]), "p(blue)"),
        (apply("subtract", &[all, &apply("add", &[X, X])]), "p(green) p(blue)"),
        (apply("useroperator declaration='twice'", &[X]), "p(red)*2"),
        (apply("scalarproduct", &[&apply("cardinality", &[all]), X]), "p(red)*3"),
        (constant("cool"), "p(green) p(blue)"),
    ] {
        assert_eq!(unfolded(&is_red, &output), format!("t(x=red) -> {expected}"), "{output}");
    }
}

#[test]
fn each_guard_has_its_stated_meaning() {
    let (is_red, green) = (&apply("equality", &[X, &constant("r")]), &constant("g"));
    let part = apply("partitionelementof refpartition='warmth'", &[X]);
    for (guard, expected) in [
        (apply("lessthan", &[X, green]), "red"),
        (apply("greaterthanorequal", &[X, green]), "green blue"),
        (apply("imply", &[&apply("not", &[is_red]), "<booleanconstant value='false'/>"]), "red"),
        (apply("equality", &[&part, &constant("cool")]), "green blue"),
        (apply("contains", &[&apply("add", &[green, &constant("r")]), X]), "red green"),
    ] {
        let expected: Vec<_> =
            expected.split(' ').map(|hue| format!("t(x={hue}) -> p({hue})")).collect();
        assert_eq!(unfolded(&guard, X), expected.join("; "), "{guard}");
    }
}

#[test]
fn an_ill_typed_term_is_refused_with_its_line() {
    let truth = "<booleanconstant value='true'/>";
    for (guard, output, line, cause) in [
        (truth, N, 11, "has the sort `size`, where `hue` is needed"),
        (truth, &number(3), 11, "expected colours here"),
        (truth, &constant("pink"), 11, "no constant or operator has the id `pink`"),
        (truth, &apply("numberof", &[&number(-1), X]), 11, "must not be negative"),
        (truth, &apply("stringconcatenation", &[X, X]), 11, "beyond symmetric nets"),
        (X, X, 10, "where `bool` is needed"),
        (&apply("equality", &[X]), X, 10, "takes 2 subterms, not 1"),
        (&apply("inequality", &[N, &apply("successor", &[N])]), X, 10, "`size` is not cyclic"),
    ] {
        let run = Sandbox::with("net.pnml", net(guard, output)).prove("info net.pnml");
        run.gives(2, &format!("net.pnml:{line}:")).gives(2, cause);
    }
}

#[test]
fn questions_name_coloured_nodes_or_one_colour() {
    let sandbox = Sandbox::new();
    for (question, expected) in [
        ("--invariant 'eating <= 1'", "TRUE"),
        ("--invariant 'eating(north) + waiting(east) <= 1'", "TRUE"),
        ("--reachable 'eating(north) + waiting(west) = 2'", "TRUE"),
        ("--reachable 'fireable(start(x=east)) and forks(west) = 0'", "FALSE"),
        ("--formula 'MAX(waiting)'", "3"),
        ("--examination OneSafe", "FALSE"),
        ("--examination QuasiLiveness", "TRUE"),
        ("--examination StableMarking", "FALSE"),
        ("--dead-transitions", "0"),
        ("--live", "FALSE"),
        ("--terminates", "FALSE"),
    ] {
        assert_eq!(sandbox.certified(&format!("{DINERS} {question}")), [expected], "{question}");
    }
    let trace = &sandbox.prove(&format!("{DINERS} --reachable 'eating(west) = 1' --json")).json()
        [0]["trace"];
    assert_eq!(*trace, json!(["reach(x=west)", "start(x=west)"]));
    sandbox
        .prove(&format!("{DINERS} --invariant 'eating(south) = 0'"))
        .gives(2, "as `eating(north)` does");
    let info = &sandbox.prove(&format!("info {DINERS} --json")).json()[0];
    assert_eq!(
        [&info["places"], &info["unfolded_places"], &info["unfolded_transitions"]],
        [4, 12, 9]
    );
}

#[test]
fn a_net_too_large_to_unfold_is_decided_by_its_skeleton_and_by_walks() {
    let sandbox = Sandbox::new();
    let seats: String =
        (0..5000).map(|seat| format!("<feconstant id='s{seat}' name='s{seat}'/>")).collect();
    let spare = "<variabledecl id='y' name='y'><usersort declaration='seat'/></variabledecl></declarations>";
    let differ = apply("inequality", &[X, "<variable refvariable='y'/>"]);
    let guarded = format!(
        "<transition id='start'><condition><structure>{differ}</structure></condition></transition>"
    );
    let large =
        (sandbox.read(DINERS).replace("</cyclicenumeration>", &(seats + "</cyclicenumeration>")))
            .replace("</declarations>", spare)
            .replace("<transition id=\"start\"/>", &guarded);
    sandbox.write("large.pnml", large);
    assert_eq!(sandbox.certified("large.pnml --invariant 'eating <= 2501'"), ["TRUE"]);
    assert!(sandbox.read("proofs/invariant.cert").contains(":skeleton true"));
    assert_eq!(sandbox.certified("large.pnml --reachable 'eating = 40'"), ["TRUE"]);
    assert_eq!(sandbox.certified("large.pnml --deadlock"), ["TRUE"]);
}

fn audit(
    net: &str,
    property: &str,
    id: &str,
    verdict: impl std::fmt::Display,
    evidence: &str,
) -> crate::harness::Run {
    let head = format!(
        "(set-info :smpt-certificate 2)(set-info :property \"{id}\")(set-info :verdict {verdict})"
    );
    let sandbox = Sandbox::with("given.cert", head + evidence);
    sandbox.write("net.pnml", if net == DINERS { sandbox.read(DINERS) } else { net.to_owned() });
    sandbox.check(&format!("net.pnml {property} --certificates given.cert"))
}

#[test]
fn the_checker_replays_bindings_and_looks_at_all_others_at_the_end() {
    let deadlock = |trace: &str| {
        audit(
            DINERS,
            "--deadlock",
            "ReachabilityDeadlock",
            true,
            &format!("(set-info :trace ({trace}))"),
        )
    };
    deadlock(r#""reach(x=north)" "reach(x=east)" "reach(x=west)""#).gives(0, "VALID TRUE");
    // No binding that this trace names can fire at its end, but others can.
    deadlock(r#""reach(x=north)" "reach(x=east)""#).gives(1, "ends outside the target");
    deadlock(r#""reach(x=north)" "start(x=east)""#).gives(1, "INVALID");
    let only_red = net(&apply("equality", &[X, &constant("r")]), X);
    let fire = |binding: &str| {
        audit(
            &only_red,
            "--reachable 'p = 1'",
            "reachable",
            true,
            &format!("(set-info :trace (\"{binding}\"))"),
        )
    };
    fire("t(x=red)").gives(0, "VALID TRUE");
    fire("t(x=blue)").gives(1, "INVALID");
    // The unfolding has no such place, since nothing can mark it.
    let pruned = "(define-fun invariant ((|m.p(blue)| Int)) Bool (= |m.p(blue)| 0))";
    audit(&only_red, "--invariant 'p(blue) = 0'", "invariant", true, pruned).gives(0, "VALID TRUE");
}

#[test]
fn what_the_skeleton_enables_need_not_be_fireable() {
    let flows = "(set-info :skeleton true)(define-fun invariant ((m.idle Int) (m.forks Int) (m.waiting Int) (m.eating Int)) Bool
        (and (= (+ m.idle m.waiting m.eating) 3) (= (+ m.forks m.waiting (* 2 m.eating)) 3)))";
    let claim = |formula: &str| {
        audit(DINERS, &format!("--invariant '{formula}'"), "invariant", true, flows)
    };
    claim("eating <= 1").gives(0, "VALID TRUE");
    claim("fireable(start) => forks >= 1").gives(0, "VALID TRUE");
    claim("waiting >= 1 and forks >= 1 => fireable(start)").gives(1, "INVALID entailment");
    claim("eating(north) <= 1").gives(1, "says nothing of single colours");
}

#[test]
fn naming_a_coloured_node_brings_no_pruned_one_back() {
    let dot = "<hlinscription><structure><dotconstant/></structure></hlinscription>";
    let idle = format!(
        "<place id='q'><type><structure><dot/></structure></type></place><transition id='u'/>
         <arc id='b' source='q' target='u'>{dot}</arc></page>"
    );
    let net = net(&apply("equality", &[X, X]), X).replace("</page>", &idle);
    let sandbox = Sandbox::with("net.pnml", net);
    assert_eq!(sandbox.certified("net.pnml --examination StableMarking"), ["TRUE"]);
    assert_eq!(sandbox.certified("net.pnml --examination QuasiLiveness"), ["FALSE"]);
    assert_eq!(sandbox.certified("net.pnml --dead-transitions"), ["1"]);
}

#[test]
fn each_verdict_needs_all_of_its_evidence_on_the_skeleton() {
    let flows = "(set-info :skeleton true)(define-fun invariant ((m.idle Int) (m.waiting Int) (m.eating Int)) Bool
        (= (+ m.idle m.waiting m.eating) 3))";
    let (two, three) = (r#""reach(x=north)" "reach(x=east)""#, r#""reach(x=west)""#);
    let trace = |steps: &str| format!("(set-info :trace ({steps}))");
    let (stuck, dead) =
        (trace(&format!("{two} {three}")), format!("(set-info :transition \"start\"){flows}"));
    for (property, id, verdict, evidence, code) in [
        ("--formula 'MAX(waiting)'", "formula", "3", stuck.clone() + flows, 0),
        ("--formula 'MAX(waiting)'", "formula", "3", trace(two) + flows, 1),
        (
            "--formula 'EF waiting = oo'",
            "formula",
            "false",
            format!("(set-info :limit 3){flows}"),
            0,
        ),
        ("--reachable 'waiting = 4'", "reachable", "false", flows.to_owned(), 0),
        ("--reachable 'waiting mod 2 = 0 and idle = 1'", "reachable", "true", trace(two), 0),
        ("--reachable 'waiting = 2 and idle = 0'", "reachable", "true", trace(two), 1),
        ("--reachable 'waiting = 2 or waiting = 2'", "reachable", "true", trace(two), 0),
        ("--live", "live", "false", stuck, 0),
        ("--live", "live", "false", dead.replace("start", "reach"), 1),
    ] {
        audit(DINERS, property, id, verdict, &evidence).gives(code, "VALID");
    }
    let all = "<all><usersort declaration='hue'/></all>";
    let varying = net(
        &apply("equality", &[X, X]),
        &apply("subtract", &[all, &apply("add", &[X, &constant("r")])]),
    );
    audit(
        &varying,
        "--invariant true",
        "invariant",
        true,
        "(set-info :skeleton true)(define-fun invariant () Bool true)",
    )
    .gives(1, "has no skeleton");
    let still = "<pnml><net id='n'><page id='g'><place id='p'><type><structure><dot/></structure></type></place></page></net></pnml>";
    audit(still, "--live", "live", false, &trace("")).gives(1, "does not support");
}
