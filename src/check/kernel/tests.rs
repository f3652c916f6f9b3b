//! Each rule by a table of cases, and damaged refutations against brute force.

use fastrand::Rng;

use super::facts::*;
use crate::check::search::{Refuter, SearchResult};
use crate::smt::Budget;

const X: VariableId = 1;
const Y: VariableId = 2;
/// `x + 2y`, `x - y` and `2x - 2y + 1`.
const SUM: VariableId = 3;
const GAP: VariableId = 4;
const ODD: VariableId = 5;
/// `x >= 2 or y >= 2 or x + 2y <= 0`.
const CLAUSE: Step = Step::Propagate(2);

fn at_least(variable: VariableId, least: i128) -> Literal {
    Literal::new(side_of(variable, false), least).unwrap()
}

fn at_most(variable: VariableId, most: i128) -> Literal {
    at_least(variable, most + 1).negated()
}

fn combine(factors: &[(VariableId, i128)]) -> Step {
    Step::Combine(factors.to_vec())
}

fn facts() -> Facts {
    let mut facts = Facts::new();
    for _ in [X, Y] {
        let variable = facts.new_variable();
        facts.assume(vec![at_least(variable, 0)]);
    }
    facts.name(vec![(X, 1), (Y, 2)]);
    facts.name(vec![(X, 1), (Y, -1)]);
    facts.name(vec![(ONE, 1), (X, 2), (Y, -2)]);
    facts.assume(vec![at_least(X, 2), at_least(Y, 2), at_most(SUM, 0)]);
    facts
}

fn accepts(supposed: &[Literal], lemmas: &[Lemma], steps: &[Step]) -> bool {
    facts().is_refuted(supposed, Refutation { lemmas: lemmas.to_vec(), steps: steps.to_vec() })
}

#[test]
fn bounds_contradict_only_where_they_cross() {
    for (supposed, expected) in [
        (vec![], false),
        (vec![at_least(X, 3), at_most(X, 2)], true),
        (vec![at_least(X, 3), at_most(X, 3)], false),
        (vec![at_least(X, 3), at_least(X, 1), at_most(X, 2)], true),
        (vec![at_least(X, 3), at_most(Y, 2)], false),
        (vec![at_most(ONE, 0)], true),
        (vec![at_least(ONE, 2)], true),
        (vec![at_least(ONE, 1), at_most(ONE, 1)], false),
        (vec![at_most(SUM, -1)], true),
        (vec![at_most(GAP, -1)], false),
        (vec![at_least(6, 1), at_most(6, 0)], false),
        (vec![at_least(6, 1)], false),
        (vec![at_least(ODD, 1), at_most(ODD, 0)], true),
    ] {
        assert_eq!(accepts(&supposed, &[], &[]), expected, "{supposed:?}");
    }
    let exists = |least| Literal::new(0, least).is_some();
    assert_eq!(
        [1 << 61, (1 << 61) + 1, 1 - (1 << 61), -1 << 61].map(exists),
        [true, false, true, false]
    );
}

#[test]
fn propagate_needs_all_other_literals_false() {
    let (few_x, few_y, some) = (at_most(X, 1), at_most(Y, 1), at_least(SUM, 1));
    for (supposed, steps, expected) in [
        (vec![few_x, few_y, some], vec![CLAUSE], true),
        (vec![few_x, few_y, some], vec![], false),
        (vec![few_x, at_most(Y, 2), some], vec![CLAUSE], false),
        (vec![few_x, some, at_most(SUM, 3)], vec![CLAUSE, combine(&[(SUM, 1)])], true),
        (vec![few_x, some, at_most(SUM, 4)], vec![CLAUSE, combine(&[(SUM, 1)])], false),
        (vec![some, at_most(SUM, 1)], vec![CLAUSE, combine(&[(SUM, 1)]), CLAUSE], false),
        (vec![few_x, few_y, some], vec![Step::Propagate(3)], false),
    ] {
        assert_eq!(accepts(&supposed, &[], &steps), expected, "{supposed:?} {steps:?}");
    }
}

#[test]
fn combine_adds_definitions_and_rounds() {
    let (sum, both) = (combine(&[(SUM, 1)]), combine(&[(SUM, 1), (GAP, 2)]));
    let is_zero = vec![at_least(ODD, 0), at_most(ODD, 0)];
    let twice_the_gap = |sign| combine(&[(ODD, sign), (GAP, -2 * sign)]);
    for (supposed, steps, expected) in [
        (vec![at_least(Y, 2), at_most(SUM, 3)], vec![sum.clone()], true),
        (vec![at_least(Y, 2), at_most(SUM, 4)], vec![sum.clone()], false),
        (vec![at_least(Y, 2), at_most(SUM, 3)], vec![combine(&[(SUM, -1)])], false),
        // Three times x is the sum and twice the gap.
        (vec![at_most(SUM, 3), at_most(GAP, 1), at_least(X, 2)], vec![both.clone()], true),
        (vec![at_most(SUM, 4), at_most(GAP, 1), at_least(X, 2)], vec![both], false),
        // With two terms that have no greatest value, nothing follows.
        (vec![at_least(SUM, 9)], vec![combine(&[(SUM, -1)]), sum.clone()], false),
        (
            vec![at_least(SUM, 3), at_most(X, 0), at_least(GAP, -1)],
            vec![combine(&[(SUM, -1)]), combine(&[(GAP, -1)])],
            true,
        ),
        (
            vec![at_least(SUM, 2), at_most(X, 0), at_least(GAP, -1)],
            vec![combine(&[(SUM, -1)]), combine(&[(GAP, -1)])],
            false,
        ),
        (is_zero.clone(), vec![twice_the_gap(1), twice_the_gap(-1)], true),
        (is_zero, vec![twice_the_gap(1)], false),
        (vec![at_least(Y, 2), at_most(SUM, 3)], vec![combine(&[(SUM, i128::MAX)])], false),
        (vec![at_least(Y, 2), at_most(SUM, 3)], vec![combine(&[(SUM, 1), (X, 0)])], false),
        (vec![at_least(Y, 2), at_most(SUM, 3)], vec![combine(&[(SUM, 1), (6, 0)])], false),
        (vec![], vec![combine(&[(SUM, 1), (SUM, -1)])], false),
    ] {
        assert_eq!(accepts(&supposed, &[], &steps), expected, "{supposed:?} {steps:?}");
    }
}

#[test]
fn count_takes_each_term_once_and_only_of_natural_numbers() {
    let count = |variable, positions: &[usize]| Step::Count(variable, positions.to_vec());
    let with = |limit| vec![at_least(X, 1), at_least(Y, 2), limit];
    for (supposed, step, expected) in [
        (with(at_most(SUM, 4)), count(SUM, &[0, 1]), true),
        (with(at_most(SUM, 5)), count(SUM, &[0, 1]), false),
        (with(at_most(SUM, 3)), count(SUM, &[1]), true),
        (with(at_most(SUM, 4)), count(SUM, &[1]), false),
        (with(at_most(SUM, 5)), count(SUM, &[1, 1]), false),
        (with(at_most(SUM, 5)), count(SUM, &[1, 0, 1]), false),
        (with(at_most(SUM, 4)), count(SUM, &[0, 1, 2]), false),
        (with(at_most(GAP, 0)), count(GAP, &[0]), false),
        (with(at_most(SUM, 4)), count(X, &[]), false),
        (with(at_most(SUM, 4)), count(6, &[]), false),
    ] {
        assert_eq!(accepts(&supposed, &[], std::slice::from_ref(&step)), expected, "{step:?}");
    }
    // The gap may be negative, even though it is supposed not to be at the moment of counting.
    for (part, expected) in [(Y, true), (GAP, false)] {
        let name = Lemma::Name(vec![(X, 1), (part, 1)]);
        let supposed = [at_least(X, 1), at_least(part, 0), at_most(6, 0)];
        assert_eq!(accepts(&supposed, &[name], &[count(6, &[0])]), expected);
    }
}

#[test]
fn a_glance_counts_only_the_raised_terms_of_a_long_sum() {
    let mut facts = Facts::new();
    let places: Vec<_> = (0..100).map(|_| facts.new_variable()).collect();
    places.iter().for_each(|&place| facts.assume(vec![at_least(place, 0)]));
    let all = facts.name(places.iter().map(|&place| (place, 1)).collect());
    facts.assume(vec![at_most(all, 1)]);
    let supposed = [at_least(places[70], 1), at_least(places[7], 1)];
    let (refutation, _) = Refuter::default().refute(&facts, &supposed, Budget::default);
    assert_eq!(refutation.steps, [Step::Count(all, vec![7, 70])]);
    assert!(facts.is_refuted(&supposed, refutation));
}

#[test]
fn a_lemma_holds_without_the_suppositions() {
    let learn =
        |clause: &[Literal]| Lemma::Learn(clause.to_vec(), vec![combine(&[(SUM, 1)]), CLAUSE]);
    let (is_one, learnt) = ([at_least(SUM, 1), at_most(SUM, 1)], Step::Propagate(3));
    let name = |sum: &[(VariableId, i64)]| Lemma::Name(sum.to_vec());
    for (supposed, lemma, step, expected) in [
        (is_one, learn(&[at_most(SUM, 0), at_least(SUM, 2)]), learnt.clone(), true),
        (is_one, learn(&[at_most(SUM, 0), at_least(SUM, 3)]), learnt.clone(), false),
        (is_one, learn(&[at_least(SUM, 2)]), learnt.clone(), false),
        (is_one, learn(&[]), learnt.clone(), false),
        (is_one, learn(&[at_most(SUM, 0), at_least(SUM, 2), at_least(SUM, 1)]), learnt, false),
        ([at_most(X, 1), at_least(6, 4)], name(&[(X, 3)]), combine(&[(6, -1)]), true),
        ([at_most(X, 1), at_least(6, 3)], name(&[(X, 3)]), combine(&[(6, -1)]), false),
        // A name for a sum that counts the name itself could state anything.
        (is_one, name(&[(ONE, 1), (6, 1)]), combine(&[(6, 1)]), false),
        ([at_most(X, 1), at_most(Y, 1)], Lemma::Tighten(CLAUSE), CLAUSE, false),
    ] {
        assert_eq!(
            accepts(&supposed, std::slice::from_ref(&lemma), &[step]),
            expected,
            "{lemma:?}"
        );
    }
}

#[test]
fn suppositions_are_taken_back_and_lemmas_are_kept() {
    let mut facts = facts();
    let crossed = [at_least(X, 1), at_least(X, 3), at_most(X, 2)];
    assert!(facts.is_refuted(&crossed, Refutation::default()));
    assert!(!facts.is_refuted(&[at_most(X, 0)], Refutation::default()));
    facts.assume(vec![at_most(SUM, 3)]);
    let lemmas = vec![Lemma::Tighten(combine(&[(SUM, 1)]))];
    assert!(!facts.is_refuted(&[], Refutation { lemmas, steps: Vec::new() }));
    assert!(facts.is_refuted(&[at_least(Y, 2)], Refutation::default()));
    let negative = facts.name(vec![(X, -1)]);
    assert!(facts.is_refuted(&[at_least(negative, 1)], Refutation::default()));
    facts.assume(vec![at_least(X, 2), at_least(X, 1)]);
    assert!(facts.is_refuted(&[at_most(X, 0)], Refutation::default()));
    facts.assume(Vec::new());
    assert!(facts.is_refuted(&[], Refutation::default()) && facts.is_contradictory());
}

const FREE: usize = 3;
const GREATEST: i128 = 4;

fn random_literal(rng: &mut Rng, facts: &Facts) -> Literal {
    Literal::new(rng.usize(2..facts.least().len()), rng.i128(-5..6)).unwrap()
}

fn random_facts(rng: &mut Rng) -> Facts {
    let mut facts = Facts::new();
    for _ in 0..FREE {
        let variable = facts.new_variable();
        facts.assume(vec![at_least(variable, 0)]);
        facts.assume(vec![at_most(variable, GREATEST)]);
    }
    for variables in FREE + 1..FREE + 5 {
        let terms =
            (0..variables).map(|variable| (variable, [0, 0, 0, 1, -1, 2, -2, 3][rng.usize(..8)]));
        facts.name(terms.filter(|term| term.1 != 0).collect());
    }
    for _ in 0..rng.usize(2..14) {
        facts.assume((0..rng.usize(2..4)).map(|_| random_literal(rng, &facts)).collect());
    }
    facts
}

/// The points of the box at which the facts and the suppositions hold.
fn solutions(facts: &Facts, supposed: &[Literal]) -> Vec<i128> {
    let is_solution = |&point: &i128| {
        let mut values = vec![1];
        values.extend(
            (0..FREE as u32).map(|digit| point / (GREATEST + 1).pow(digit) % (GREATEST + 1)),
        );
        for sum in facts.definitions().iter().flatten() {
            values.push(sum.iter().map(|&(part, factor)| values[part] * i128::from(factor)).sum());
        }
        let value = |side: Side| if is_minus(side) { -values[side / 2] } else { values[side / 2] };
        let holds = |literal: &Literal| value(literal.side()) >= literal.least().into();
        !facts.is_contradictory()
            && supposed.iter().all(holds)
            && facts.clauses().iter().all(|clause| clause.iter().any(holds))
            && facts.least().iter().enumerate().all(|(side, &least)| value(side) >= least.into())
    };
    (0..(GREATEST + 1).pow(FREE as u32)).filter(is_solution).collect()
}

fn damage(rng: &mut Rng, facts: &Facts, supposed: &mut Vec<Literal>, refutation: &mut Refutation) {
    let lemma = rng.usize(..=refutation.lemmas.len());
    let (literals, steps) = match refutation.lemmas.get_mut(lemma) {
        Some(Lemma::Learn(clause, steps)) => (clause, steps),
        _ => (supposed, &mut refutation.steps),
    };
    let (literal, step) = (rng.usize(..literals.len().max(1)), rng.usize(..steps.len().max(1)));
    match (rng.u8(..4), steps.get_mut(step)) {
        (0, Some(Step::Propagate(clause))) => *clause = rng.usize(..=facts.clauses().len()),
        (0, Some(Step::Combine(factors))) => {
            factors.push((rng.usize(..=FREE + 5), rng.i128(-2..3)))
        }
        (0, Some(Step::Count(_, positions))) => positions.push(rng.usize(..=FREE)),
        (3, Some(step)) if rng.bool() => {
            *step = Step::Count(rng.usize(..=FREE + 5), (0..FREE).filter(|_| rng.bool()).collect())
        }
        (1, Some(_)) => _ = steps.remove(step),
        (2, _) if !literals.is_empty() => _ = literals.remove(literal),
        _ if !literals.is_empty() => literals[literal] = random_literal(rng, facts),
        _ => {}
    }
}

#[test]
fn the_search_is_complete_and_no_damaged_refutation_proves_anything_false() {
    let (mut searched, mut rejected) = (0, 0);
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let (mut facts, mut search) = (random_facts(rng), Refuter::default());
        let (original, all) = (facts.clone(), solutions(&facts, &[]));
        for _ in 0..4 {
            let supposed: Vec<_> =
                (0..rng.usize(..3)).map(|_| random_literal(rng, &original)).collect();
            let (refutation, outcome) = search.refute(&facts, &supposed, Budget::default);
            let is_impossible = solutions(&original, &supposed).is_empty();
            searched += usize::from(outcome == SearchResult::Searched);
            for _ in 0..if outcome == SearchResult::Glanced { 1 } else { 6 } {
                let (mut facts, mut supposed, mut damaged) =
                    (facts.clone(), supposed.clone(), refutation.clone());
                damage(rng, &original, &mut supposed, &mut damaged);
                let is_accepted = facts.is_refuted(&supposed, damaged);
                assert!(!is_accepted || solutions(&original, &supposed).is_empty(), "seed {seed}");
                assert_eq!(solutions(&facts, &[]), all, "seed {seed}: a lemma lost a solution");
                rejected += usize::from(is_impossible && !is_accepted);
            }
            assert_eq!(
                facts.is_refuted(&supposed, refutation),
                is_impossible,
                "seed {seed}: {outcome:?}"
            );
            assert_eq!(matches!(outcome, SearchResult::Solution(_)), !is_impossible, "seed {seed}");
        }
    }
    assert!(searched > 20 && rejected > 200, "{searched} searched, {rejected} rejected");
}
