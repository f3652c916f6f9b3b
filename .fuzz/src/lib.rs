//! What the targets for certificates share: a claim that is false, so that none may prove it.

use std::sync::LazyLock;
use std::time::Duration;

use smpt::{Audit, Options, Problem, Query, Verdict};

/// It has weights, an inhibitor arc and no bound. `add`, `add`, `pair`, `spend` break the claim.
const NET: &str = "pl a (1) tr add -> a*2 tr pair a*3 c?-1 -> b tr spend b -> c*2 tr undo c*2 -> a";
const CLAIM: &str = "not (a = 2 and b = 0 and c = 2)";

static PROBLEM: LazyLock<Problem> = LazyLock::new(|| {
    let query = Query::Invariant(CLAIM.to_owned());
    Problem::from_bytes("net", NET.as_bytes(), &query).expect("the net is well formed")
});

pub fn assert_proves_nothing_false(certificate: &str) {
    let mut options = Options::default();
    (options.no_solver, options.timeout) = (true, Duration::from_millis(200));
    let audit = smpt::check(&PROBLEM, "invariant", certificate, &options);
    assert_ne!(audit.expect("the property exists"), Audit::Valid(Verdict::Holds(true)));
}
