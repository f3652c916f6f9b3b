//! The kernel and its search against z3 and cvc5, on random obligations.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::certificate::{self, Arguments, Meter};
use crate::check::kernel::{self, Case as KernelCase};
use crate::check::obligation::Obligations;
use crate::check::search::Refuter;
use crate::check::solvers::Panel;
use crate::model::{Formula, Linear, Question, Relation};
use crate::testing::RandomNet;

const NETS: u64 = 60;

fn integer(rng: &mut Rng, names: &[String], depth: usize) -> String {
    let operand = |rng: &mut Rng| integer(rng, names, depth - 1);
    match if depth == 0 { 0 } else { rng.u8(..16) } {
        0..5 => names[rng.usize(..names.len())].clone(),
        5..8 => format!("(+ {} {} {})", operand(rng), operand(rng), rng.u8(..3)),
        8..10 => format!("(- {} {})", operand(rng), operand(rng)),
        10..12 => format!("(* {} {})", rng.u8(2..4), operand(rng)),
        12 => format!("(mod {} {})", operand(rng), rng.u8(1..4)),
        13 => format!("(div {} {})", operand(rng), rng.u8(1..4)),
        14 => format!("(ite {} {} {})", condition(rng, names, 0), operand(rng), operand(rng)),
        _ => rng.u8(..4).to_string(),
    }
}

fn condition(rng: &mut Rng, names: &[String], depth: usize) -> String {
    let operand = |rng: &mut Rng| condition(rng, names, depth - 1);
    match if depth == 0 { 0 } else { rng.u8(..6) } {
        0..2 => {
            let relation = ["<=", "<=", ">=", ">=", "=", "distinct"][rng.usize(..6)];
            format!("({relation} {} {})", integer(rng, names, depth + 1), rng.u8(..5))
        }
        2..4 => format!("(or {} {})", operand(rng), operand(rng)),
        4 => format!("(and {} {})", operand(rng), operand(rng)),
        _ => format!("(not {})", operand(rng)),
    }
}

/// How many obligations held, and how many of those the kernel left open.
fn compare(seed: u64, solvers: &[Solver], sessions: &Sessions) -> (usize, usize) {
    let rng = &mut Rng::with_seed(seed);
    let (mut net, budget) = (read(&RandomNet::new(rng).tina()).net, &Budget::default());
    if rng.bool() {
        net.open_places.insert(0, rng.bool().then_some(net.initial_marking[0] + 2));
    }
    let mut names: Vec<_> =
        net.places.all().map(|place| format!("m.{}", net.places.id(place))).collect();
    names.extend(net.transitions.all().take(1).map(|one| format!("n.{}", net.transitions.id(one))));
    let (parameters, total) = (
        names.join(" "),
        format!("(+ (* 2 {}) (* {} {}))", names[0], rng.u8(1..3), names[names.len() - 1]),
    );
    names.push("s".into());
    let conjuncts: String = (0..rng.usize(1..5)).map(|_| condition(rng, &names, 2)).collect();
    let text = "(set-info :smpt-certificate 1)(set-info :property \"p\")(set-info :verdict true)"
        .to_owned()
        + &invariant(&parameters, &format!("(let ((s {total})) (and {conjuncts}))"));
    let meter = Meter::UNLIMITED;
    let mut proof = certificate::read(&text, &Question::Live, false, meter).unwrap().proof;
    let mut given =
        Arguments { values: &mut proof.arguments, net: &net, text_bytes: text.len(), meter };
    let invariant = &given.invariant().unwrap();
    let sum = Linear { constant: -rng.i64(0..3), ..Linear::sum_of([0]) };
    let property = [
        Formula::Compare(sum.clone(), Relation::AtMost),
        Formula::Multiple(sum, 2),
        Formula::Deadlock,
    ];
    let property = Formula::Or(rng.choose_multiple(property, 2));
    let obligations = Obligations::new(&net, invariant, &property, budget).unwrap();

    let mut open = BTreeSet::new();
    for part in [kernel::initiality, kernel::consequences] {
        let search = &mut Refuter::default();
        let patience = || budget.within(Duration::from_secs(1));
        let refuter =
            &mut |case: &KernelCase| Ok(search.refute(case.facts, case.supposed, patience).0);
        open.extend(part(&obligations, refuter).unwrap().into_iter().map(|claim| claim.obligation));
    }
    let checker = Checker {
        net: &net,
        solvers,
        solvers_for_quantifiers: &[],
        consult: Consult::ForEverything,
        sessions,
        enumerations: &Default::default(),
        export: None,
        budget: budget.within(Duration::from_secs(60)),
    };
    let (mut panel, mut held, mut missed) = (Panel::new(&checker, &obligations), 0, 0);
    for obligation in obligations.all() {
        let answer = panel.ask(&obligations.implication(obligation), true, &mut Vec::new());
        let is_open = open.contains(&obligation);
        assert!(is_open || answer.is_ok(), "seed {seed}, {obligation:?}: {answer:?}\n{text}");
        held += usize::from(answer.is_ok());
        missed += usize::from(answer.is_ok() && is_open);
    }
    (held, missed)
}

#[test]
fn the_kernel_shows_only_what_the_solvers_do_and_nearly_all_of_it() {
    let nets = std::env::var("SMPT_CAMPAIGN_NETS").map_or(NETS, |count| count.parse().unwrap());
    let (solvers, sessions) = ([solver("z3"), solver("cvc5")], Sessions::default());
    let counts = (0..nets).map(|seed| compare(seed, &solvers, &sessions));
    let (held, missed) = counts.fold((0, 0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
    println!("{held} obligations held, and the kernel left {missed} of them open");
    assert!(held > nets as usize && missed * 100 <= held, "{missed} of {held} were left open");
}
