//! Follows a conflict back along the trail: to the first bound that it hangs on alone on its
//! level, which gives a clause, or on level 1 all the way to the suppositions.

use std::collections::BTreeMap;

use super::trail::{Conflict, Reason, Trail};
use crate::check::kernel::{ClauseId, Literal, Side, Step, UNBOUNDED};

pub struct Analysis {
    /// The negations of the bounds that the steps start from, latest first. `None` if those are
    /// all suppositions, so that the steps refute the case.
    pub clause: Option<Vec<Literal>>,
    pub steps: Vec<Step>,
    /// The level on which the clause forces its first literal.
    pub level: usize,
    /// What took part.
    pub clauses: Vec<ClauseId>,
    pub sides: Vec<Side>,
}

struct Walk<'a> {
    trail: &'a Trail,
    /// By entry: as much of its bound as is needed.
    needed: BTreeMap<usize, Literal>,
    analysis: Analysis,
}

pub fn analyse(trail: &Trail, conflict: Conflict) -> Analysis {
    let analysis = Analysis {
        clause: None,
        steps: Vec::new(),
        level: 1,
        clauses: Vec::new(),
        sides: Vec::new(),
    };
    let mut walk = Walk { trail, needed: BTreeMap::new(), analysis };
    match conflict {
        Conflict::False(reason) => walk.explain(reason, None, trail.entries.len()),
        Conflict::Combination(step, inequality) => {
            walk.analysis.steps.push(step);
            walk.falsify(&inequality, None, trail.entries.len());
        }
    }
    while let Some((position, literal)) = walk.needed.pop_last() {
        let entry = &trail.entries[position];
        let next_level =
            walk.needed.last_key_value().map_or(1, |(&next, _)| trail.entries[next].level);
        walk.analysis.sides.push(literal.side());
        if entry.level > next_level {
            let mut clause = vec![literal.negated()];
            for (&position, earlier) in walk.needed.iter().rev() {
                // A later bound on the same side implies this one.
                let side = earlier.side();
                let mut later =
                    std::iter::successors(trail.latest[side], |&one| trail.entries[one].previous)
                        .take_while(|&one| one > position);
                if side != literal.side() && !later.any(|one| walk.needed.contains_key(&one)) {
                    clause.push(earlier.negated());
                    walk.analysis.sides.push(side);
                }
            }
            let second = clause.get(1).and_then(|second| walk.entry_of(second.negated()));
            walk.analysis.level = second.map_or(1, |second| trail.entries[second].level);
            walk.analysis.clause = Some(clause);
            break;
        }
        walk.explain(entry.reason, Some(literal), position);
    }
    walk.analysis.steps.reverse();
    walk.analysis.steps.dedup();
    walk.analysis
}

impl Walk<'_> {
    /// The entry that first made a literal true. `None` if it holds at level 0.
    fn entry_of(&self, literal: Literal) -> Option<usize> {
        let entries = &self.trail.entries;
        std::iter::successors(self.trail.latest[literal.side()], |&one| entries[one].previous)
            .find(|&one| entries[one].old < literal.least())
            .filter(|&one| entries[one].level > 0)
    }

    fn need(&mut self, literal: Literal) {
        if let Some(entry) = self.entry_of(literal) {
            let needed = self.needed.entry(entry).or_insert(literal);
            *needed = literal.max(*needed);
        }
    }

    /// Needs the bounds, of those before a position, from which a reason gives `derived`, or a
    /// contradiction.
    fn explain(&mut self, reason: Reason, derived: Option<Literal>, before: usize) {
        self.analysis.steps.extend(reason.step());
        match reason {
            Reason::Supposed => {}
            Reason::Clause(clause) => {
                self.analysis.clauses.push(clause);
                for literal in &self.trail.clauses[clause] {
                    if derived.is_none_or(|derived| derived.side() != literal.side()) {
                        self.need(literal.negated());
                    }
                }
            }
            Reason::Definition(row) => self.falsify(&self.trail.inequalities[row], derived, before),
        }
    }

    /// Needs enough to make an inequality false once `derived` is. Where it is false by more than
    /// it must be, bounds are taken back to earlier ones, which makes the clause say more.
    fn falsify(&mut self, inequality: &[(Side, i64)], derived: Option<Literal>, before: usize) {
        let Trail { entries, latest, least, .. } = self.trail;
        let (mut slack, mut used) = (-1i128, Vec::new());
        for &(side, weight) in inequality {
            let (mut bound, mut entry) = (least[side ^ 1], latest[side ^ 1]);
            while let Some(later) = entry.filter(|&one| one >= before) {
                (bound, entry) = (entries[later].old, entries[later].previous);
            }
            match derived.filter(|derived| derived.side() == side) {
                Some(derived) => bound = derived.negated().least(),
                None => used
                    .extend(entry.filter(|&one| entries[one].level > 0).map(|one| (one, weight))),
            }
            slack = slack.saturating_add(i128::from(weight) * i128::from(bound));
        }
        used.sort_unstable();
        for (entry, weight) in used.into_iter().rev() {
            let chain =
                std::iter::successors(Some(&entries[entry]), |one| Some(&entries[one.previous?]));
            for entry in chain.take_while(|entry| entry.level > 0) {
                let gain = i128::from(entry.literal.least()) - i128::from(entry.old);
                let cost = gain.saturating_mul(weight.into());
                if cost > slack || entry.old == UNBOUNDED {
                    self.need(entry.literal);
                    break;
                }
                slack -= cost;
            }
        }
    }
}
