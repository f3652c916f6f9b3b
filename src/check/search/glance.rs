//! Supposes the literals, raises the sums that count them, and looks for one clause that is then
//! false. A large invariant has millions of such cases, so nothing is propagated through clauses.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::check::kernel::{
    ClauseId, Facts, Literal, Side, Step, UNBOUNDED, counted, is_minus, side_of,
};

/// What the parts of a sum add up to at least: those that have a bound, and how many have none.
#[derive(Clone, Copy, Default)]
struct Tally {
    bounded: i128,
    unbounded: u32,
}

struct Raise {
    side: Side,
    from: i64,
    to: i64,
    is_derived: bool,
}

enum Found {
    CrossedBounds(Side),
    FalseClause(ClauseId),
}

/// All by side.
pub struct Glance {
    least: Vec<i64>,
    /// The sums that count it, with its weight.
    counted_by: Vec<Vec<(Side, i64)>>,
    tallies: Vec<Tally>,
    /// The clauses that may be false once it rises, each with the fingerprints of all that must rise.
    watched: Vec<Vec<(u128, ClauseId)>>,
    /// What the present case has changed.
    raises: Vec<Raise>,
    old_tallies: Vec<(Side, Tally)>,
}

fn fingerprints(sides: impl Iterator<Item = Side>) -> u128 {
    sides.fold(0, |bits, side| bits | 1 << (FxBuildHasher.hash_one(side) % 127))
}

impl Tally {
    fn raise(&mut self, weight: i64, from: i64, to: i64) {
        let from = if from == UNBOUNDED {
            self.unbounded -= 1;
            0
        } else {
            from
        };
        // A sum that wraps is only a poor suggestion.
        self.bounded = self.bounded.wrapping_add(i128::from(weight) * i128::from(to - from));
    }
}

impl Glance {
    pub fn new(facts: &Facts) -> Self {
        let least = facts.least().to_vec();
        let mut counted_by = vec![Vec::new(); least.len()];
        let mut tallies = vec![Tally::default(); least.len()];
        for (variable, definition) in facts.definitions().iter().enumerate() {
            for &(part, coefficient) in definition.iter().flatten() {
                for is_negated in [false, true] {
                    let sum = side_of(variable, is_negated);
                    let (part, weight) =
                        (side_of(part, is_negated != (coefficient < 0)), coefficient.abs());
                    counted_by[part].push((sum, weight));
                    tallies[sum].unbounded += 1;
                    if least[part] != UNBOUNDED {
                        tallies[sum].raise(weight, UNBOUNDED, least[part]);
                    }
                }
            }
        }
        let mut watched = vec![Vec::new(); least.len()];
        for (id, clause) in
            facts.clauses().iter().enumerate().filter(|(_, clause)| clause.len() > 1)
        {
            let negations = clause.iter().map(|literal| literal.negated());
            let to_rise =
                negations.filter(|one| least[one.side()] < one.least()).map(Literal::side);
            // A false clause has every literal false, so watching the least busy one is enough.
            if let Some(side) = to_rise.clone().min_by_key(|&side| watched[side].len()) {
                watched[side].push((fingerprints(to_rise), id));
            }
        }
        Self { least, counted_by, tallies, watched, raises: Vec::new(), old_tallies: Vec::new() }
    }

    pub fn refute(&mut self, facts: &Facts, supposed: &[Literal]) -> Option<Vec<Step>> {
        if facts.is_contradictory() {
            return Some(Vec::new());
        }
        // Later variables have their bounds here, but their clauses and definitions are not seen.
        self.least.extend_from_slice(&facts.least()[self.least.len()..]);
        let steps = self.look(facts, supposed).map(|found| self.steps(facts, found));
        self.raises.drain(..).rev().for_each(|raise| self.least[raise.side] = raise.from);
        self.old_tallies.drain(..).rev().for_each(|(sum, tally)| self.tallies[sum] = tally);
        steps
    }

    fn holds(&self, literal: Literal) -> bool {
        self.least[literal.side()] >= literal.least()
    }

    /// Says whether the bounds have crossed.
    fn raise(&mut self, literal: Literal, is_derived: bool) -> bool {
        if !self.holds(literal) {
            let (side, to) = (literal.side(), literal.least());
            let from = std::mem::replace(&mut self.least[side], to);
            self.raises.push(Raise { side, from, to, is_derived });
        }
        self.holds(literal.negated())
    }

    fn look(&mut self, facts: &Facts, supposed: &[Literal]) -> Option<Found> {
        if let Some(literal) = supposed.iter().find(|&&literal| self.raise(literal, false)) {
            return Some(Found::CrossedBounds(literal.side()));
        }
        let mut next = 0;
        while let Some(&Raise { side, from, to, .. }) = self.raises.get(next) {
            for position in 0..self.counted_by.get(side).map_or(0, Vec::len) {
                let (sum, weight) = self.counted_by[side][position];
                let tally = &mut self.tallies[sum];
                self.old_tallies.push((sum, *tally));
                tally.raise(weight, from, to);
                if tally.unbounded == 0
                    && Literal::new(sum, tally.bounded).is_some_and(|sum| self.raise(sum, true))
                {
                    return Some(Found::CrossedBounds(sum));
                }
            }
            next += 1;
        }
        let risen = fingerprints(self.raises.iter().map(|raise| raise.side));
        let is_false =
            |id: ClauseId| facts.clauses()[id].iter().all(|one| self.holds(one.negated()));
        let mut lists = self.raises.iter().rev().filter_map(|raise| self.watched.get(raise.side));
        let found = lists.find_map(|list| {
            list.iter().find(|&&(needed, id)| needed & !risen == 0 && is_false(id))
        });
        found.map(|&(_, id)| Found::FalseClause(id))
    }

    /// The raises of sums that the contradiction needs, and then its clause.
    fn steps(&self, facts: &Facts, found: Found) -> Vec<Step> {
        let (mut steps, mut needed) = (Vec::new(), Vec::new());
        let is_direct = |side: Side| match found {
            Found::CrossedBounds(crossed) => side / 2 == crossed / 2,
            Found::FalseClause(id) => facts.clauses()[id].iter().any(|one| one.side() == side ^ 1),
        };
        for raise in self.raises.iter().rev().filter(|raise| raise.is_derived) {
            let is_part_of = |&sum: &Side| {
                let parts = facts.definitions()[sum / 2].as_deref().unwrap_or_default();
                parts.binary_search_by_key(&(raise.side / 2), |part| part.0).is_ok()
            };
            if is_direct(raise.side) || needed.iter().any(is_part_of) {
                needed.push(raise.side);
            }
        }
        // A sum comes after its parts.
        needed.sort_unstable();
        needed.dedup();
        let step = |sum| self.count(facts, sum).unwrap_or_else(|| super::trail::combination(sum));
        steps.extend(needed.into_iter().map(step));
        if let Found::FalseClause(id) = found {
            steps.push(Step::Propagate(id));
        }
        steps
    }

    /// The step that counts just the raised parts of a sum, if they alone give it its bound.
    fn count(&self, facts: &Facts, sum: Side) -> Option<Step> {
        if is_minus(sum) || !facts.is_countable(sum / 2) {
            return None;
        }
        let parts = facts.definitions()[sum / 2].as_ref()?;
        let position = |raise: &Raise| {
            parts.binary_search_by_key(&raise.side, |part| side_of(part.0, false)).ok()
        };
        let mut positions: Vec<_> = self.raises.iter().filter_map(position).collect();
        positions.sort_unstable();
        positions.dedup();
        let total = counted(parts, &positions, &self.least)?;
        (total >= self.least[sum].into()).then_some(Step::Count(sum / 2, positions))
    }
}
