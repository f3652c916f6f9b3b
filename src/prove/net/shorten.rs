//! From a run that meets a goal to a short trace that does.

use rustc_hash::FxHashMap;

use super::moves::{Moves, Run};
use crate::certificate::Trace;
use crate::prove::logic::literal::Test;
use crate::prove::logic::predicate::Predicate;

/// Each kind of cut opens chances for the other.
const PASSES: usize = 4;

pub fn shortened(moves: &Moves, run: &Run, goal: &Predicate) -> Trace {
    let mut trace = Trace::default();
    moves.append(&mut trace, &trimmed(moves, &moves.initial, run, goal), 1);
    trace
}

/// What a run from `start` needs of its steps to meet the goal.
pub fn trimmed(moves: &Moves, start: &[i64], run: &Run, goal: &Predicate) -> Run {
    let mut run = without_loops(moves, run);
    for _ in 0..PASSES {
        let Some(shorter) =
            without_needless_steps(moves, start, &run, goal, &[]).filter(|shorter| *shorter != run)
        else {
            break;
        };
        run = without_loops(moves, &shorter);
    }
    run
}

/// The steps at some positions of a run, which are in order, and the steps that those need.
pub fn needed_for(moves: &Moves, run: &Run, positions: &[usize]) -> Run {
    let anything = Predicate::constant(true);
    without_needless_steps(moves, &moves.initial, run, &anything, positions)
        .unwrap_or_else(|| run.clone())
}

/// Cuts what lies between two visits to one marking.
pub fn without_loops(moves: &Moves, run: &Run) -> Run {
    let after = |hash: &mut u64, &(index, times): &(u32, i64)| {
        *hash = moves.hash_after(*hash, index, times);
        Some(*hash)
    };
    let hashes: Vec<_> = [0].into_iter().chain(run.iter().scan(0, after)).collect();
    let last_visit: FxHashMap<u64, usize> = hashes.iter().copied().zip(0..).collect();
    let positions = std::iter::successors(Some(last_visit[&0]), |&position| {
        Some(last_visit[hashes.get(position + 1)?])
    });
    positions.filter_map(|position| run.get(position).copied()).collect()
}

/// Goes backwards, and drops the firings that later guards and the goal can do without, except
/// at the `forced` positions. `None` if the numbers get too large for that.
fn without_needless_steps(
    moves: &Moves,
    start: &[i64],
    run: &Run,
    goal: &Predicate,
    forced: &[usize],
) -> Option<Run> {
    let mut marking = start.to_vec();
    for &(index, times) in run {
        for &(place, delta) in moves.changes.row(index as usize) {
            marking[place as usize] =
                marking[place as usize].checked_add(delta.checked_mul(times)?)?;
        }
    }
    let literals = goal.implicant(&marking).ok()??;
    let mut counted_by: FxHashMap<usize, Vec<(usize, i64)>> = FxHashMap::default();
    let mut surplus = Vec::new();
    for (index, literal) in literals.iter().enumerate() {
        literal.terms.iter().for_each(|&(place, factor)| {
            counted_by.entry(place).or_default().push((index, factor))
        });
        surplus.push(match literal.test {
            Test::AtLeast(bound) => {
                Some(i64::try_from(literal.value(&marking).ok()? - i128::from(bound)).ok()?)
            }
            Test::Congruent { .. } => None,
        });
    }
    // By place: how many tokens fewer, and how many more, the kept steps can bear.
    let mut slack = vec![(i64::MAX, i64::MAX); marking.len()];
    let (mut kept, mut gains) = (Run::new(), Vec::<(usize, i64)>::new());
    for (position, &(index, times)) in run.iter().enumerate().rev() {
        let changes = moves.changes.row(index as usize);
        let mut dropped = times - i64::from(forced.binary_search(&position).is_ok());
        gains.clear();
        for &(place, delta) in changes {
            let (fewer, more) = slack[place as usize];
            dropped = dropped.min(if delta > 0 { fewer / delta } else { more / -delta });
            for &(literal, factor) in counted_by.get(&(place as usize)).into_iter().flatten() {
                match gains.iter_mut().find(|gain| gain.0 == literal) {
                    Some((_, gain)) => *gain = gain.checked_add(factor.checked_mul(delta)?)?,
                    None => gains.push((literal, factor.checked_mul(delta)?)),
                }
            }
        }
        for &(literal, gain) in &gains {
            match surplus[literal] {
                Some(surplus) if gain > 0 => dropped = dropped.min(surplus / gain),
                None if gain != 0 => dropped = 0,
                _ => {}
            }
        }
        for &(literal, gain) in &gains {
            surplus[literal] = surplus[literal]
                .map(|surplus| surplus.saturating_sub(gain.saturating_mul(dropped)));
        }
        for &(place, delta) in changes {
            let (fewer, more) = &mut slack[place as usize];
            (*fewer, *more) =
                (fewer.saturating_sub(delta * dropped), more.saturating_add(delta * dropped));
            marking[place as usize] -= delta * times;
        }
        if dropped < times {
            kept.push((index, times - dropped));
            for effect in moves.effects.row(index as usize) {
                let first = marking[effect.place()];
                let last = first + effect.delta * (times - dropped - 1);
                let (fewer, more) = &mut slack[effect.place()];
                *fewer = first.min(last).checked_sub(effect.at_least)?.clamp(0, *fewer);
                *more = effect.at_most().map_or(*more, |at_most| {
                    at_most.saturating_sub(first.max(last)).clamp(0, *more)
                });
            }
        }
    }
    kept.reverse();
    Some(kept)
}
