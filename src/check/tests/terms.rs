//! What each term means, and which are refused.

use super::*;

/// `p` starts at 7. `q` may start anywhere, which sends initiality to the solver if it is used.
const SEVEN: &str = "vars p q rules init p = 7 target p = 0";

const TRUE_AT_SEVEN: [&str; 36] = [
    "true",
    "(not false)",
    "(= m.p 7 7)",
    "(distinct m.p 6 8)",
    "(not (distinct m.p 6 7))",
    "(< 6 m.p 8)",
    "(not (< m.p 7))",
    "(<= 7 m.p 7 9)",
    "(not (<= m.p 6))",
    "(> 8 m.p 6)",
    "(not (> m.p 7))",
    "(>= 9 m.p 7)",
    "(not (>= m.p 8))",
    "(= (+ m.p 1 m.p) 15)",
    "(= (- m.p 1 2) 4)",
    "(= (- m.p) (- 7))",
    "(= (* 2 m.p 3) 42)",
    "(= (div m.p 2) 3)",
    "(= (mod m.p 4) 3)",
    "(= (div (- m.p) 2) (- 4))",
    "(= (mod (- m.p) 4) 1)",
    "(and (= (div (- 7) 2) (- 4)) (= (mod (- 7) 2) 1))",
    "(= (abs (- m.p)) (abs m.p) 7)",
    "(= (ite (> m.p 3) 1 2) (ite (< m.p 3) 2 1) 1)",
    "(ite (> m.p 3) (> m.p 4) false)",
    "(ite (< m.p 3) false (> m.p 4))",
    "(=> (> m.p 3) (> m.p 9) false)",
    "(not (=> true (> m.p 3) false))",
    "(xor (> m.p 1) (> m.p 2) (> m.p 3))",
    "(not (xor (> m.p 1) true))",
    "(= (> m.p 9) false)",
    "(or false (> m.p 9) (> m.p 1))",
    "(let ((m.p 1) (x m.p)) (and (= m.p 1) (= x 7)))",
    "(and (let ((m.p 1)) (let ((m.p (+ m.p 1))) (= m.p 2))) (= m.p 7))",
    "(= (* m.p 18446744073709551617) 129127208515966861319)",
    "(let ((x (mod (+ (* 1000003 m.p) (div m.p 3) (div m.p 5)) 5))) (and (> x 3) (< x 5) (= |m.p| 7)))",
];

#[test]
fn terms_mean_the_same_to_our_evaluator_and_to_a_solver() {
    for term in TRUE_AT_SEVEN {
        for (parameters, rest) in [("m.p", "true"), ("m.p m.q", "(>= m.q 0)")] {
            let check = |term: &str| {
                always(SEVEN, "true")
                    .check("true", &invariant(parameters, &format!("(and {term} {rest})")))
            };
            assert_eq!(check(term), "VALID TRUE", "{term}");
            assert_invalid(&check(&format!("(not {term})")), "initiality fails");
        }
    }
}

#[test]
fn definitions_take_arguments_and_see_only_earlier_ones() {
    let helpers = "(define-fun two () Int 2) (define-fun rest ((x Int) (d Int)) Int (mod x d))
                   (define-fun both ((a Bool) (b Bool)) Bool (and a b))";
    let odd = invariant("m.p", "(both (= (rest m.p two) 1) (let ((two 0)) (> m.p two)))");
    assert_eq!(always(PARITY, "p >= 1").check("true", &format!("{helpers}{odd}")), "VALID TRUE");
    assert_invalid(
        &always(PARITY, "p >= 1").check("true", &format!("{odd}{helpers}")),
        "not defined yet",
    );
}

#[test]
fn ill_formed_certificates_are_refused_with_the_reason() {
    let body = |body| invariant("m.p", body);
    let with = |helper: &str, term| helper.to_owned() + &body(term);
    for (evidence, reason) in [
        (with("(assert false)", "true"), "only set-info and define-fun"),
        (with("(define-fun-rec f () Bool f)", "true"), "only set-info and define-fun"),
        (with("(define-fun >= ((a Int) (b Int)) Bool true)", "true"), "cannot be redefined"),
        (with(&body("true"), "true"), "cannot be redefined"),
        (body("(let ((true false)) true)"), "cannot be redefined"),
        (body("(let ((x 1) (x 2)) true)"), "repeated"),
        (invariant("m.p m.p", "true"), "repeated parameter"),
        (invariant("m.p m.%70", "true"), "repeated parameter"),
        (invariant("m.ghost", "true"), "unknown parameter"),
        (invariant("n.p", "true"), "unknown parameter"),
        (invariant("p", "true"), "unknown parameter"),
        ("(define-fun invariant ((m.p Bool)) Bool m.p)".into(), "wrong number or sorts"),
        ("(define-fun invariant ((m.p Int)) Int m.p)".into(), "expected sort Bool"),
        (with("(define-fun f ((x Real)) Bool true)", "true"), "the only sorts"),
        (with("(define-fun f ((x Int)) Bool x)", "true"), "does not have this sort"),
        (with("(define-fun f ((x Int)) Bool (f x))", "true"), "recursion"),
        (with("(define-fun f ((x Int)) Bool true)", "(f 1 2)"), "wrong number or sorts"),
        (with("(define-fun f ((x Int)) Bool true)", "(let ((f 1)) (f 1))"), "not a function"),
        (body("(invariant m.p)"), "recursion"),
        (body("(> m.q 0)"), "unknown symbol"),
        (body("(> (* m.p m.p) 0)"), "non-linear"),
        (body("(> (div 4 m.p) 0)"), "non-linear"),
        (body("(> (mod m.p (- 2 2)) 0)"), "division by zero"),
        (body("(> (div m.p (- 2)) 0)"), "must be positive"),
        (body("(> m.p 0.5)"), "not a term"),
        (body("(> m.p \"1\")"), "not a term"),
        (body("(and m.p true)"), "expected sort Bool"),
        (body("(< true false)"), "expected sort Int"),
        (body("(= m.p true)"), "expected sort Int"),
        (body("(ite true m.p false)"), "expected sort Int"),
        (body("(not true true)"), "cannot take these operands"),
        (body("(=> true)"), "cannot take these operands"),
        (body("(xor true)"), "cannot take these operands"),
        (body("(true)"), "needs an operator and operands"),
        (body("(f m.p)"), "unknown symbol"),
        (with("(set-info :trace ())", "true"), "both a trace and an invariant"),
        (with("(set-info :verdict false)", "true"), "must be given once"),
        (with("(set-info :pump ())", "true"), "does not go with"),
        ("(define-fun other () Bool true)".into(), "no definition is called"),
        (String::new(), "neither an invariant nor a trace"),
        ("(define-fun invariant () Bool (".into(), "the file ends"),
    ] {
        assert_invalid(&always(PARITY, "true").check("true", &evidence), reason);
    }
}

#[test]
fn blow_ups_stop_at_a_limit() {
    let chain = |first: &str, count: usize, next: &dyn Fn(String) -> String| {
        let links = (1..=count).map(|index| {
            format!("(define-fun f{index} ((x Int)) Bool {})", next(format!("f{}", index - 1)))
        });
        format!(
            "(define-fun f0 ((x Int)) Bool {first}){}{}",
            links.collect::<String>(),
            invariant("m.p", &format!("(f{count} m.p)"))
        )
    };
    let nested = |open: &str, count: usize, inner: &str| {
        format!("{}{inner}{}", open.repeat(count), ")".repeat(count))
    };
    let deepening = nested("(let ((x (div x 2))) ", 4000, "(F x)");
    // An argument is evaluated before the call, so only the term grows deep here.
    let halves = format!("{}x{}", "(div (+ y ".repeat(1000), ") 2)".repeat(1000));
    let composed = format!(
        "(define-fun halve ((y Int) (x Int)) Int {halves}){}",
        invariant("m.p", &format!("(> {} 0)", nested("(halve m.p ", 50, "m.p")))
    );
    for (evidence, reason) in [
        (composed, "nest past the limit"),
        (invariant("m.p", &nested("(not ", 100_000, "true")), "nested past the limit"),
        (
            chain("(> x 0)", 6, &|f| nested("(not ", 4000, &format!("({f} (+ x 1))"))),
            "nest past the limit",
        ),
        (chain("(> x 0)", 6, &|f| deepening.replace('F', &f)), "nest past the limit"),
        (
            chain("(> x 0)", 60, &|f| format!("(and ({f} (* 2 x)) ({f} (+ 1 (* 2 x))))")),
            "expand past the limit",
        ),
        (
            invariant(
                "m.p",
                &format!("(let ((x 2)) {})", nested("(let ((x (* x x))) ", 60, "(> m.p x)")),
            ),
            "limit of 4096 bits",
        ),
        (
            chain("(> x 0)", 40, &|f| {
                format!(
                    "(and (exists ((a Int)) (and (> a x) ({f} x))) (exists ((b Int)) (and (< b x) ({f} x))))"
                )
            }),
            "expand past the limit",
        ),
        (invariant("m.p", &format!("(> m.p {})", "9".repeat(100_000))), "limit of 4096 bits"),
    ] {
        assert_invalid(&always(PARITY, "true").check("true", &evidence), reason);
    }
    let shared = nested("(let ((b (and (or b (> m.p 1)) (or b (> m.p 2))))) ", 200, "b");
    assert_eq!(
        always("pl p (1)", "true")
            .check("true", &invariant("m.p", &format!("(let ((b true)) {shared})"))),
        "VALID TRUE"
    );
}

#[test]
fn quantifiers_work_on_the_solvers_that_take_them() {
    let on = |name| always(PARITY, "p >= 1").on(vec![solver(name)]);
    let odd =
        invariant("m.p", "(forall ((k Int) (b Bool)) (or (distinct m.p (* 2 k)) (and b (not b))))");
    assert_eq!(on("z3").check("true", &odd), "VALID TRUE");
    assert_eq!(
        on("z3").check("true", &invariant("m.p", "(exists ((k Int)) (= m.p (+ 1 (* 2 k))))")),
        "VALID TRUE"
    );
    assert_invalid(
        &on("z3").check("true", &invariant("m.p", "(exists ((k Int)) (= m.p (+ 1 (* 3 k))))")),
        "inductiveness under `add`",
    );
    assert_invalid(
        &on("z3").check("true", &invariant("m.p", "(forall ((b Bool)) b)")),
        "initiality",
    );
    assert_eq!(
        on("yices").check("true", &odd),
        "UNKNOWN initiality: yices does not take quantifiers"
    );
    assert!(
        always(PARITY, "p >= 1")
            .on(Vec::new())
            .check("true", &odd)
            .contains("solver that takes quantifiers")
    );
}

#[test]
fn proofs_exported_by_the_papers_tool_are_audited_against_our_own_obligations() {
    let case = always(PARITY, "p >= 1").on(vec![solver("z3")]);
    let by_state_equation = |start| {
        format!(
            "(set-logic LIA)(define-fun cert ((p Int)) Bool (exists ((add Int)(take Int)) (= p (+ (* add 2) (* take -2) {start}))))(assert false)(check-sat)"
        )
    };
    assert_eq!(case.run_text(&by_state_equation(1), None).0, "VALID TRUE");
    assert_invalid(&case.run_text(&by_state_equation(2), None).0, "initiality");
    let by_pdr = |negation| {
        format!(
            "(declare-const p@0 Int)(assert (>= p@0 0))(declare-const p@1 Int)(assert {negation})"
        )
    };
    assert_eq!(
        case.run_text(&by_pdr("(or (not (forall ((k@0 Int)) (distinct p@0 (* 2 k@0)))))"), None).0,
        "VALID TRUE"
    );
    assert_invalid(&case.run_text(&by_pdr("(or (< p@0 1))"), None).0, "inductiveness under `take`");
    assert_invalid(
        &always(PARITY, "true").check("true", &invariant("m.p", "(> m.p -2)")),
        "unknown symbol",
    );
}

#[test]
fn the_kernel_alone_reads_each_kind_of_term() {
    let net = "pl p (1) pl q tr t p -> p*3";
    for (body, formula, expected) in [
        ("(>= (mod m.p 2) 1)", "p mod 2 = 1", "VALID"),
        ("(= (mod (+ m.p m.q) 2) 1)", "p + q >= 1", "VALID"),
        ("(>= (div m.p 2) (- m.q 1))", "2 * q <= p + 2", "VALID"),
        ("(= (ite (> m.p 0) m.q 1) 0)", "q = 0 and p > 0", "VALID"),
        ("(>= (+ (* 2 m.p) (* 4 m.q)) 1)", "p + 2 * q >= 1", "VALID"),
        ("(>= (+ (* 2 m.p) (* 4 m.q)) 2)", "p + 2 * q >= 2", "INVALID entailment"),
        ("(<= (+ (* 2 m.p) (* 4 m.q)) 3)", "true", "INVALID inductiveness"),
        // Only the part of the clause that is not linear is made false.
        ("(or (>= m.q 1) (<= (mod m.p 4) 1))", "true", "INVALID inductiveness"),
    ] {
        let result = always(net, formula).on(Vec::new()).check("true", &invariant("m.p m.q", body));
        assert!(result.starts_with(expected), "{body}: {result}");
    }
}
