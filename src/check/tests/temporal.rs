//! Cases for the rules of LTL and CTL. Most rejected ones lack just one condition of their rule.

use super::rules::{COLOURED, LAPS, LINE, RING, Row, UNSUPPORTED};

/// `out` is enabled at every other marking of the ring, and leads to a dead marking.
const DOOR: &str = "pl a (1) tr go a -> b tr back b -> a tr out a -> c";
/// `out` is enabled for as long as `wait` fires.
const WAIT: &str = "pl a (1) tr wait a -> a tr out a -> c";
/// `out` is disabled in the first rounds of `add`, and enabled in all later ones.
const FILL: &str = "pl a (1) tr add a -> a n tr out a n*3 -> c";
/// `out` is enabled in the first rounds of `add`, and in no later one.
const CLOG: &str = "pl a (1) tr add a -> a n tr out a n?-3 -> c";
/// `wait` can go on for ever without `out` being enabled, inside a larger loop on which it is.
const NESTED: &str = "pl a (1) tr go a -> b tr wait b -> b tr back b -> a tr out a -> c";
/// Its transitions are not listed in the order of their ids.
const FORK: &str = "pl a (1) tr right a -> c tr left a -> b tr on_b b -> d tr on_c c -> d";

const UNFAIR: &str = "not fair to `out`";
const UNDECIDED: &str = "does not decide";
const HOLDS: &str = "holds on the run";
const FAILS_ON_LOOP: &str = "fails on a loop";
const FAILS_ON_RUN: &str = "fails on a run";
const IN_VAIN: &str = "in vain or unfairly";
const PUT_OFF: &str = "puts off for ever";
const NO_END: &str = "no run may end";

#[rustfmt::skip]
pub const CASES: &[Row] = &[
    (DOOR, "temporal F c = 1", "false", "(lasso :trace () :loop ('go' 'back'))", "VALID"),
    (DOOR, "temporal F c = 1", "true", "(lasso :trace () :loop ('go' 'back'))", UNSUPPORTED),
    (DOOR, "temporal AF c = 1", "false", "(lasso :trace () :loop ('go' 'back'))", UNSUPPORTED),
    (DOOR, "temporal F c = 1", "false", "(lasso :trace ('back') :loop ('go' 'back'))", "not enabled"),
    (DOOR, "temporal F c = 1", "false", "(lasso :trace () :loop ('go'))", "`a`"),
    (DOOR, "temporal F c = 1", "false", "(lasso :trace () :loop ((1000000000000 'go' 'back')))", "has more than"),
    (DOOR, "temporal F b = 1", "false", "(lasso :trace () :loop ('go' 'back'))", HOLDS),
    // A run with an open end counts only if no continuation can save the formula.
    (RING, "temporal X a = 1", "false", "(lasso :trace ('go'))", "VALID"),
    (RING, "temporal X b = 1", "false", "(lasso :trace ())", UNDECIDED),
    (RING, "temporal F b = 1", "false", "(lasso :trace () :loop ((0 'go' 'back')))", UNDECIDED),
    // A dead marking repeats, with nothing fired.
    (LINE, "temporal G F fired(stop)", "false", "(lasso :trace ('go' 'stop'))", "VALID"),
    (LINE, "temporal F G not fired(stop)", "false", "(lasso :trace ('go' 'stop'))", HOLDS),
    (LINE, "temporal X X X X c = 1", "false", "(lasso :trace ('go' 'stop'))", HOLDS),
    // The loop's first marking is entered by another step in each later round.
    (RING, "temporal F G not fired(back)", "false", "(lasso :trace () :loop ('go' 'back'))", "VALID"),
    (RING, "temporal G F fired(back)", "false", "(lasso :trace () :loop ('go' 'back'))", HOLDS),
    (NESTED, "temporal F G not fired(go)", "false", "(lasso :trace ('go') :loop ('wait'))", HOLDS),
    (RING, "temporal not fired(back)", "false", "(lasso :trace () :loop ('go' 'back'))", HOLDS),
    // An until that is put off for ever is false, and one that ends in the next round is true.
    (DOOR, "temporal c = 0 U c = 1", "false", "(lasso :trace () :loop ('go' 'back'))", "VALID"),
    (DOOR, "temporal not (c = 0 U c = 1)", "false", "(lasso :trace () :loop ('go' 'back'))", HOLDS),
    (RING, "temporal G (a = 1 U b = 1)", "false", "(lasso :trace () :loop ('go' 'back'))", HOLDS),
    (WAIT, "temporal F c = 1; weak out", "false", "(lasso :trace () :loop ('wait'))", UNFAIR),
    (WAIT, "temporal F c = 1; strong wait", "false", "(lasso :trace () :loop ('wait'))", "VALID"),
    (DOOR, "temporal F c = 1; weak out", "false", "(lasso :trace () :loop ('go' 'back'))", "VALID"),
    (DOOR, "temporal F c = 1; strong out", "false", "(lasso :trace () :loop ('go' 'back'))", UNFAIR),
    (NESTED, "temporal F c = 1; strong out", "false", "(lasso :trace ('go') :loop ('wait'))", "VALID"),
    (NESTED, "temporal F c = 1; weak back", "false", "(lasso :trace ('go' 'back' 'go') :loop ('wait'))", "not fair to `back`"),
    // What a pump's first round shows need not be so in the later ones.
    (LAPS, "temporal G F lap <= 1", "false", "(lasso :trace ((2 'go' 'back')) :loop ('go' 'back'))", "VALID"),
    (LAPS, "temporal F lap >= 5", "false", "(lasso :trace () :loop ('go' 'back'))", UNDECIDED),
    (LAPS, "temporal F lap = 5", "false", "(lasso :trace () :loop ('go' 'back'))", UNDECIDED),
    (LAPS, "temporal F lap mod 3 = 2", "false", "(lasso :trace () :loop ('go' 'back'))", UNDECIDED),
    (FILL, "temporal F fireable(out)", "false", "(lasso :trace () :loop ('add'))", UNDECIDED),
    (CLOG, "temporal F not fireable(out)", "false", "(lasso :trace () :loop ('add'))", UNDECIDED),
    (FILL, "temporal F c = 1; weak out", "false", "(lasso :trace () :loop ('add'))", UNFAIR),
    (CLOG, "temporal F c = 1; strong out", "false", "(lasso :trace ((3 'add')) :loop ('add'))", "VALID"),
    ("tr add n?-3 -> n", "temporal F deadlock", "false", "(lasso :trace () :loop ('add'))", "`n`"),
    (COLOURED, "temporal X waiting = 0", "false", "(unfolding (lasso :trace ('reach(x=north)')))", "VALID"),
    (COLOURED, "temporal F waiting = 1", "false", "(fragment (lasso :trace ()))", UNSUPPORTED),

    (RING, "temporal G F a = 1", "true", "(product :markings 2)", "VALID"),
    (RING, "temporal G F a = 1", "false", "(product :markings 2)", UNSUPPORTED),
    (RING, "temporal EX b = 1", "true", "(product :markings 2)", UNSUPPORTED),
    (RING, "temporal G F a = 1", "true", "(product :markings 1)", "more than 1 markings"),
    (LAPS, "temporal G F a = 1", "true", "(product :markings 50)", "more than 50 markings"),
    (RING, "temporal F G a = 1", "true", "(product :markings 2)", FAILS_ON_LOOP),
    (RING, "temporal X a = 1", "true", "(product :markings 2)", FAILS_ON_RUN),
    (RING, "temporal fired(back)", "true", "(product :markings 2)", FAILS_ON_RUN),
    (WAIT, "temporal X not fired(wait)", "true", "(product :markings 2)", FAILS_ON_RUN),
    (LINE, "temporal F G (c = 1 and not fired(stop))", "true", "(product :markings 3)", "VALID"),
    (LINE, "temporal G F fired(stop)", "true", "(product :markings 3)", FAILS_ON_LOOP),
    (LINE, "temporal F d = 1; strong all", "true", "(product :markings 3)", FAILS_ON_LOOP),
    (LINE, "temporal X X X a = 1", "true", "(product :markings 3)", FAILS_ON_RUN),
    (RING, "temporal not (a + b = 1 U a = 2)", "true", "(product :markings 2)", "VALID"),
    (RING, "temporal a + b = 1 U a = 2", "true", "(product :markings 2)", FAILS_ON_LOOP),
    // Two things that must come are never there together, and one of them is always demanded anew.
    (RING, "temporal F G a = 1 or F G b = 1", "true", "(product :markings 2)", FAILS_ON_LOOP),
    (RING, "temporal not G X F X a = 1", "true", "(product :markings 2)", FAILS_ON_LOOP),
    (WAIT, "temporal F c = 1; weak out", "true", "(product :markings 2)", "VALID"),
    (WAIT, "temporal F c = 1; weak wait", "true", "(product :markings 2)", FAILS_ON_LOOP),
    (DOOR, "temporal F c = 1; strong out", "true", "(product :markings 3)", "VALID"),
    (DOOR, "temporal F c = 1; weak out", "true", "(product :markings 3)", FAILS_ON_LOOP),
    (NESTED, "temporal F c = 1; strong out", "true", "(product :markings 3)", FAILS_ON_LOOP),
    (NESTED, "temporal F c = 1; strong out; weak back", "true", "(product :markings 3)", "VALID"),

    (DOOR, "temporal EX c = 1", "true", "(strategy :markings 2 :choices ('out'))", "VALID"),
    (DOOR, "temporal X c = 1", "true", "(strategy :markings 2 :choices ('out'))", UNSUPPORTED),
    (DOOR, "temporal EX c = 1", "true", "(strategy :markings 1 :choices ('out'))", "more than 1 markings"),
    (DOOR, "temporal EX c = 1", "true", "(strategy :markings 2 :choices ('go'))", "loses"),
    (DOOR, "temporal EX c = 1", "true", "(strategy :markings 3 :choices (('out' 'go')))", "loses"),
    (DOOR, "temporal EX a = 1", "true", "(strategy :markings 2 :choices ('back'))", "not enabled"),
    (DOOR, "temporal EX c = 1", "true", "(strategy :markings 2)", "names no transition"),
    (DOOR, "temporal EX c = 1", "true", "(strategy :markings 2 :choices ('out' 'go'))", "more choices"),
    (DOOR, "temporal AX c = 1", "true", "(strategy :markings 3)", "loses"),
    (DOOR, "temporal AX c = 1", "false", "(strategy :markings 2 :choices ('go'))", "VALID"),
    (DOOR, "temporal EX c = 1", "false", "(strategy :markings 3)", "loses"),
    (DOOR, "temporal AX c = 1 or EX b = 1", "true", "(strategy :markings 2 :choices (1 'go'))", "VALID"),
    (DOOR, "temporal AX c = 1 or EX b = 1", "true", "(strategy :markings 3 :choices (0))", "loses"),
    (DOOR, "temporal AX c = 1 or EX b = 1", "true", "(strategy :markings 3 :choices (2))", "names no operand"),
    (WAIT, "temporal EX fired(wait)", "true", "(strategy :markings 1 :choices ('wait'))", "VALID"),
    (WAIT, "temporal fired(wait) and EX a = 1", "true", "(strategy :markings 1 :choices ('wait'))", "loses"),
    // Successors go by their ids, and the newest obligation is met first.
    (FORK, "temporal AX EX d = 1", "true", "(strategy :markings 4 :choices ('on_c' 'on_b'))", "VALID"),
    (FORK, "temporal AX EX d = 1", "true", "(strategy :markings 4 :choices ('on_b' 'on_c'))", "not enabled"),
    // A dead marking has no successor, and only there may a run end.
    (WAIT, "temporal EX AX a = 2", "true", "(strategy :markings 2 :choices ('out'))", "VALID"),
    (WAIT, "temporal EX EX c = 1", "true", "(strategy :markings 2 :choices ('out' ()))", NO_END),
    (LINE, "temporal EG d = 0", "true", "(strategy :markings 3 :choices ('go' 'stop' ()))", "VALID"),
    (LINE, "temporal EG c = 0", "true", "(strategy :markings 3 :choices ('go' ()))", NO_END),
    (LINE, "temporal EG d = 0", "false", "(strategy :markings 3)", NO_END),
    (LINE, "temporal AF d = 1", "true", "(strategy :markings 3)", NO_END),
    (LINE, "temporal E[d = 0 U d = 1]", "true", "(strategy :markings 3 :choices ('go' 'stop' ()))", NO_END),
    (DOOR, "temporal E[c = 0 U c = 1]", "true", "(strategy :markings 2 :choices ('out'))", "VALID"),
    (RING, "temporal E[b < 2 U b = 2]", "true", "(strategy :markings 2 :choices ('go' 'back'))", IN_VAIN),
    (RING, "temporal A[b < 2 U b = 2]", "true", "(strategy :markings 2)", PUT_OFF),
    (RING, "temporal A[b < 2 U b = 2]", "false", "(strategy :markings 2 :choices ('go' 'back'))", "VALID"),
    (DOOR, "temporal EG c = 0; weak out", "true", "(strategy :markings 2 :choices ('go' 'back'))", "VALID"),
    (DOOR, "temporal EG c = 0; strong out", "true", "(strategy :markings 2 :choices ('go' 'back'))", IN_VAIN),
    (WAIT, "temporal EG c = 0; weak out", "true", "(strategy :markings 1 :choices ('wait'))", IN_VAIN),
    (NESTED, "temporal EG c = 0; weak wait,back", "true", "(strategy :markings 2 :choices ('go' ('wait' 'back')))", "VALID"),
    (NESTED, "temporal EG c = 0; strong wait,back", "true", "(strategy :markings 2 :choices ('go' 'back'))", IN_VAIN),
    (DOOR, "temporal AF c = 1; strong out", "true", "(strategy :markings 3)", "VALID"),
    (DOOR, "temporal AF c = 1; weak out", "true", "(strategy :markings 3)", PUT_OFF),
    (NESTED, "temporal AF c = 1; strong out", "true", "(strategy :markings 3)", PUT_OFF),

    (LINE, "temporal F d = 1", "false", "(lemmas :constants ((1 false)) (markings :markings 3) (lasso :trace ()))", "VALID"),
    (LINE, "temporal F c = 1", "false", "(lemmas :constants ((1 false)) (markings :markings 3) (lasso :trace ()))", "the claim fails"),
    (LINE, "temporal F d = 1", "true", "(lemmas :constants ((1 true)) (markings :markings 3) (product :markings 1))", "the claim fails"),
    (LINE, "temporal F d = 1", "false", "(lemmas :constants ((1 false)) (lasso :trace ()))", UNSUPPORTED),
    (LINE, "temporal F d = 1", "false", "(lemmas :constants ((1 false)) (markings :markings 3))", "premise 2 has no proof"),
    (LINE, "temporal F d = 1", "false", "(lemmas :constants ((2 false)) (markings :markings 3) (lasso :trace ()))", "does not exist"),
    (LINE, "temporal F d = 1", "true", "(lemmas :constants ((1 false) (1 true)) (markings :markings 3) (product :markings 1))", "listed twice"),
    (LINE, "temporal d = 1 U c = 2", "false", "(lemmas :constants ((0 false)) (markings :markings 3) (lasso :trace ()))", "VALID"),
    // A true lemma, about another subformula than the one that would settle the verdict.
    (LINE, "temporal d = 0 U c = 2", "true", "(lemmas :constants ((1 true)) (markings :markings 3) (product :markings 3))", FAILS_ON_LOOP),
    (LINE, "temporal d = 0 U c = 2", "true", "(lemmas :constants ((2 true)) (markings :markings 3) (product :markings 1))", "the claim fails"),
    // A lemma cannot rest on itself, and no marking says what has fired.
    (LINE, "temporal F d = 1", "true", "(lemmas :constants ((0 true)) (markings :markings 3) (product :markings 1))", "the claim fails"),
    (LINE, "temporal F fired(go)", "false", "(lemmas :constants ((1 false)) (markings :markings 3) (lasso :trace ()))", "the claim fails"),
    (RING, "temporal AG EX b < 2", "true", "(lemmas :constants ((1 true) (2 true)) (markings :markings 2) (strategy :markings 1))", "VALID"),
    (LINE, "temporal AG EX b < 2", "true", "(lemmas :constants ((1 true) (2 true)) (markings :markings 3) (strategy :markings 1))", "the claim fails"),
    (LINE, "temporal AG EX b < 2", "true", "(lemmas :constants ((2 true)) (markings :markings 3) (strategy :markings 3 :choices ('go' 'stop' ())))", "(rule `strategy`"),
    (LINE, "temporal AX AX AX b = 2", "false", "(lemmas :constants ((3 false)) (markings :markings 3) (strategy :markings 3 :choices ('go' 'stop' ())))", NO_END),
    (RING, "temporal EG EF b = 1", "true", "(lemmas :reachable (1) (markings :markings 2) (strategy :markings 1))", "VALID"),
    (RING, "temporal AF AG a = 1", "false", "(lemmas :reachable (1) (markings :markings 2) (strategy :markings 1))", "VALID"),
    (LINE, "temporal EG EF b = 1", "true", "(lemmas :reachable (1) (markings :markings 3) (strategy :markings 1))", "cannot be reached"),
    (DOOR, "temporal EG AF c = 1", "true", "(lemmas :reachable (1) (markings :markings 3) (strategy :markings 1))", "neither"),
    (DOOR, "temporal G F c = 1", "true", "(lemmas :reachable (1) (markings :markings 3) (product :markings 1))", "neither"),
    (RING, "invariant a = 1", "true", "(lemmas (markings :markings 2))", UNSUPPORTED),
];
