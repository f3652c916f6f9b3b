//! Time limits, signals, seeds and the stream of results.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::{PARITY, PROVE, Run, Sandbox, can_hold, eventually, property_set};

/// A hard property first, then an easy one.
fn hard_and_easy() -> Sandbox {
    let sandbox = Sandbox::with("parity.net", PARITY);
    sandbox.write(
        "both.xml",
        property_set(&[("a-hard", &can_hold("p", 28)), ("b-easy", &can_hold("p", 31))]),
    );
    sandbox
}

#[test]
fn a_hard_property_does_not_starve_the_rest() {
    for limit in ["--timeout 1", "--global-timeout 1.5"] {
        let run = hard_and_easy()
            .prove(&format!("parity.net --xml both.xml --methods walk --jobs 1 {limit}"));
        assert_eq!(
            run.gives(3, "").stdout,
            "FORMULA b-easy TRUE TECHNIQUES WALK\nFORMULA a-hard CANNOT_COMPUTE\n"
        );
    }
}

#[test]
fn a_signal_keeps_what_is_done_and_leaves_no_solver() {
    for signal in [Signal::INT, Signal::TERM, Signal::KILL] {
        let sandbox = hard_and_easy();
        sandbox.fake_solver("sleep 600 & sleep 600 & touch started; wait");
        let arguments = "parity.net --xml both.xml --solver fake --certificates proofs";
        let mut prover = sandbox
            .command(PROVE, arguments)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let (mut output, mut first, mut rest) =
            (BufReader::new(prover.stdout.take().unwrap()), String::new(), String::new());
        output.read_line(&mut first).unwrap();
        assert!(first.starts_with("FORMULA b-easy TRUE"));
        assert_eq!(
            sandbox.list("proofs"),
            ["b-easy.cert"],
            "the certificate comes before its line"
        );
        eventually("a solver with children runs", || {
            sandbox.path("started").exists() && sandbox.processes() > 2
        });
        kill_process(Pid::from_child(&prover), signal).unwrap();
        output.read_to_string(&mut rest).unwrap();
        let code = prover.wait().unwrap().code();
        if signal != Signal::KILL {
            assert_eq!((rest.as_str(), code), ("FORMULA a-hard CANNOT_COMPUTE\n", Some(3)));
        }
        eventually("no process is left", || sandbox.processes() == 0);
    }
}

#[test]
fn the_global_timeout_covers_reading() {
    let sandbox = hard_and_easy();
    let mut prover = sandbox
        .command(PROVE, "- --xml both.xml --global-timeout 0.2")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let _never_closed = prover.stdin.take();
    assert_eq!(
        Run::from(prover.wait_with_output().unwrap()).gives(3, "").verdicts(),
        ["CANNOT_COMPUTE"; 2]
    );
}

#[test]
fn a_seed_makes_walks_repeatable() {
    let ring: String = (0..40)
        .map(|at| {
            format!(
                "tr a{at} p{at} -> p{} tr b{at} p{at} -> p{} c\n",
                (at * 7 + 1) % 40,
                (at + 3) % 40
            )
        })
        .collect();
    let sandbox = Sandbox::with("ring.net", format!("pl p0 (3)\n{ring}"));
    for (question, id) in [
        ("--reachable 'p11 = 2 and p29 = 1 and c = 40'", "reachable"),
        ("--examination QuasiLiveness", "QuasiLiveness"),
        ("--examination StableMarking", "StableMarking"),
        ("--bounded", "bounded"),
        ("--terminates", "terminates"),
    ] {
        let certificate = |seed: u32, jobs: u32| {
            sandbox
                .certified(&format!("ring.net {question} --methods walk -j {jobs} --seed {seed}"));
            sandbox.read(&format!("proofs/{id}.cert"))
        };
        let first = certificate(1, 1);
        assert!([2, 16, 64].into_iter().all(|jobs| certificate(1, jobs) == first), "{question}");
        // The sweep of the two examinations leaves nothing to chance on so small a net.
        let is_varied = (2..12).any(|seed| certificate(seed, 2) != first);
        assert!(is_varied || question.starts_with("--examination"), "{question}");
    }
}

#[test]
fn traces_are_shortened() {
    let sandbox = Sandbox::with(
        "noisy.net",
        "pl a (1) pl x (1) tr spin x -> y junk tr back y -> x tr go a -> b tr undo b -> a tr end b y?1 -> c",
    );
    sandbox
        .prove("noisy.net --reachability c --methods walk --show-model")
        .gives(0, "ends at: y = 1, junk = 1, c = 1");
}

#[test]
fn solvers_race_and_json_says_who_won() {
    let run = Sandbox::new().prove("examples/socks.net --invariant 'drawer >= 1' --solver z3 --solver cvc5,yices --certificates proofs --json");
    let line = &run.gives(0, "").json()[0];
    assert_eq!((&line["id"], &line["verdict"]), (&"invariant".into(), &"TRUE".into()));
    assert!(
        line["method"].is_string() && line["solver"].is_string() && line["time"].is_f64(),
        "{line}"
    );
    assert!(line["queries"].is_u64() && line["certificate_size"].as_u64() > Some(50), "{line}");
}

#[test]
fn a_certificate_holds_only_what_the_proof_needs() {
    let sandbox = Sandbox::with(
        "two.net",
        "pl a (1) tr t a -> b tr u b -> a pl other (1) tr v other -> more tr dead never -> a",
    );
    for method in ["state-equation", "pdr-reach", "backward"] {
        assert_eq!(
            sandbox.certified(&format!("two.net --invariant 'a + b <= 1' --methods {method}")),
            ["TRUE"]
        );
        let certificate = sandbox.read("proofs/invariant.cert");
        assert!(certificate.contains("m.never") && !certificate.contains("other"), "{certificate}");
    }
}

#[test]
fn the_state_equation_is_refined_by_traps_siphons_and_read_arcs() {
    for (net, formula) in [
        ("pl a (1) tr t a*2 -> a b tr u b -> a", "a + b = 0"),
        ("pl s (1) tr left s -> a tr right s -> b tr t a b?1 -> a c", "c >= 1"),
        ("tr t p -> p q", "q >= 1"),
    ] {
        let verdicts = Sandbox::with("n.net", net).certified(&format!(
            "n.net --reachable '{formula}' --methods state-equation --no-lemmas"
        ));
        assert_eq!(verdicts, ["FALSE"], "{net}");
    }
}

#[test]
fn proofs_found_on_a_reduced_net_speak_of_the_original() {
    let process = |name: &str| -> String {
        let steps: String = (0..30)
            .map(|at| format!("tr {name}_step{at} {name}{at} -> {name}{}\n", at + 1))
            .collect();
        format!(
            "pl {name}0 (1)\n{steps}tr {name}_enter {name}30 lock -> {name}_in\ntr {name}_leave {name}_in -> {name}0 lock\n"
        )
    };
    let sandbox =
        Sandbox::with("mutex.net", format!("pl lock (1)\n{}{}", process("a"), process("b")));
    sandbox.prove("mutex.net --deadlock --debug").gives(0, "reduced the net to 3 places");
    for (question, verdict) in [
        ("--deadlock", "FALSE"),
        ("--invariant 'a_in + b_in <= 1'", "TRUE"),
        ("--reachable 'a7 = 1 and b_in = 1'", "TRUE"),
        ("--reachable 'a7 = 1 and a20 = 1'", "FALSE"),
        ("--formula 'MAX(a3 + a9 + b_in)'", "2"),
        ("--examination QuasiLiveness", "TRUE"),
    ] {
        assert_eq!(sandbox.certified(&format!("mutex.net {question}")), [verdict], "{question}");
    }
    sandbox
        .prove("mutex.net --reachable 'a28 >= 2' --methods backward --show-proof")
        .gives(0, "(a28 + a0 + a1 + a2 + ");
}

#[test]
fn a_weighted_sum_that_never_rises_needs_no_solver() {
    // `drop` loses tokens, so no flow holds, but `2 whole + half` never rises.
    let sandbox = Sandbox::with(
        "halves.net",
        "pl whole (3) tr split whole -> half*2 tr join half*2 -> whole tr drop half ->",
    );
    let question = "halves.net --methods structure --reachable 'whole + half >= 7'";
    assert_eq!(sandbox.certified(question), ["FALSE"]);
    sandbox.prove(&format!("{question} --debug")).gives(0, "ceilings on property 0");
    sandbox
        .prove("halves.net --methods structure --reachable 'whole + half >= 6'")
        .gives(3, "CANNOT_COMPUTE");
}

#[test]
fn a_bound_is_reached_in_bulk_from_a_marking_that_is_a_multiple() {
    let steps: String = (0..20)
        .map(|at| format!("tr on{at} p{at} -> p{} tr off{at} p{at} -> p0\n", at + 1))
        .collect();
    let sandbox = Sandbox::with("line.net", format!("pl p0 (1000000)\n{steps}"));
    assert_eq!(sandbox.certified("line.net --formula 'MAX(p20)'"), ["1000000"]);
}

/// One token splits into so many branches of one step, which then join.
fn fork(branches: usize) -> Sandbox {
    let side = |name: &str| (0..branches).map(|at| format!(" {name}{at}")).collect::<String>();
    let steps: String = (0..branches).map(|at| format!("tr t{at} a{at} -> b{at}\n")).collect();
    let ends = format!("tr split i ->{}\ntr join{} -> o", side("a"), side("b"));
    Sandbox::with("fork.net", format!("pl i (1)\n{steps}{ends}"))
}

#[test]
fn an_enumeration_gives_up_within_the_successors_of_one_marking() {
    // The successors of the second marking alone would take 80 MB.
    fork(9_000)
        .prove("fork.net --methods enumerate --deadlock --memory 60")
        .gives(3, "enumerate: ran out of memory");
}

#[test]
fn the_check_up_of_a_wide_net_is_complete() {
    let verdicts = fork(9_000).certified("fork.net --check-up");
    assert_eq!(verdicts, ["TRUE", "TRUE", "TRUE", "0", "FALSE", "FALSE", "TRUE", "TRUE"]);
}

#[test]
fn any_number_of_workers_gives_the_same_verdicts() {
    let sandbox = Sandbox::new();
    for question in ["--deadlock --methods diagram", "--check-up", "--bounds"] {
        let verdicts =
            |jobs| sandbox.certified(&format!("examples/diners.pnml {question} -j {jobs}"));
        let alone = verdicts(1);
        assert!([2, 16, 64].into_iter().all(|jobs| verdicts(jobs) == alone), "{question}");
    }
}

#[test]
fn the_invariants_of_a_long_ring_are_listed() {
    let ring: String =
        (0..10_000).map(|at| format!("tr t{at} p{at} -> p{}\n", (at + 1) % 10_000)).collect();
    Sandbox::with("ring.net", ring)
        .prove("info ring.net --invariants")
        .gives(0, "transition invariants: 1\n");
}
