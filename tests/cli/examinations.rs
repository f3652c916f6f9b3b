//! The contest's examinations.

use crate::harness::{Sandbox, table};

#[test]
fn the_example_instance_gets_its_expected_verdicts() {
    let sandbox = Sandbox::new();
    for row in table("examples/expected.tsv").iter().filter(|row| !row[1].is_empty()) {
        let run =
            sandbox.prove(&format!("examples/{} --examination {} --check-proof", row[0], row[1]));
        run.gives(0, &format!("FORMULA {} {} TECHNIQUES", row[2], row[3]));
    }
}

#[test]
fn examinations_without_a_file_use_their_name_as_the_id() {
    let sandbox =
        Sandbox::with("stuck.net", "pl a (1) pl key (1) tr t a key?1 -> b*2 tr never a b -> a");
    for (net, verdicts) in [
        ("examples/mutex.net", ["FALSE", "TRUE", "TRUE", "FALSE"]),
        ("stuck.net", ["TRUE", "FALSE", "FALSE", "TRUE"]),
        ("examples/writers.spec", ["FALSE", "TRUE", "FALSE", "FALSE"]),
    ] {
        for (name, verdict) in ["ReachabilityDeadlock", "QuasiLiveness", "OneSafe", "StableMarking"]
            .into_iter()
            .zip(verdicts)
        {
            assert_eq!(
                sandbox.certified(&format!("{net} --examination {name}")),
                [verdict],
                "{net} {name}"
            );
            assert!(sandbox.path(&format!("proofs/{name}.cert")).exists());
        }
    }
    sandbox.prove("stuck.net --examination LTLCardinality").gives(2, "LTLCardinality.xml: No such");
    sandbox.prove("stuck.net --examination OneSave").gives(2, "is not one of");
    sandbox.prove("stuck.net --examination UpperBounds").gives(2, "UpperBounds.xml: No such file");
}

#[test]
fn bounds_are_exact_however_large_and_may_be_infinite() {
    let sandbox = Sandbox::with("big.net", "pl a (1000001) tr t a*2 -> b*3");
    assert_eq!(
        sandbox.certified("big.net --formula 'MAX(b) : MAX(a + b)'"),
        ["1500000", "1500001"]
    );
    assert_eq!(
        sandbox.certified("examples/shuttle.net --formula 'MAX(crates) : MAX(depot + site)'"),
        ["+inf", "1"]
    );
}

#[test]
fn a_place_that_can_start_in_two_ways_is_not_stable() {
    for (init, verdict) in [("x in [1, 2]", "FALSE"), ("x = 2", "TRUE")] {
        let sandbox = Sandbox::with("n.spec", format!("vars x rules init {init} target x >= 1"));
        assert_eq!(sandbox.certified("n.spec --examination StableMarking"), [verdict]);
    }
}
