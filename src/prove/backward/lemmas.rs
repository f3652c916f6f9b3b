//! Guesses that a box is unreachable, and linear bounds that are known to hold.

use super::region::{Region, Side};
use crate::prove::literal::{Literal, Terms, Test};
use crate::prove::predicate::Predicate;

pub type LemmaId = u32;

pub enum Claim {
    Outside(Region),
    /// The weighted sum of these places never passes the limit. Inductive on its own.
    AtMost(Terms, i64),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// Its predecessors are still to be looked at.
    Open,
    /// Each of its predecessors lies in one of its supports.
    Supported,
    /// It is supported, and so is all that it rests on.
    Proved,
    Refuted,
}

pub struct Lemma {
    pub claim: Claim,
    pub status: Status,
    pub supports: Vec<LemmaId>,
    pub dependents: Vec<LemmaId>,
}

pub struct Lemmas {
    pub all: Vec<Lemma>,
    /// By key: boxes that have this side, each with another of its sides for a quick first test.
    watched: Vec<Vec<(Side, LemmaId)>>,
    /// By place: the linear bounds that count it, with its weight.
    counted: Vec<Vec<(LemmaId, i64)>>,
    /// Scratch: the level of each key in the box being looked up.
    levels: Vec<i64>,
    sums: Vec<(LemmaId, i64)>,
}

impl std::ops::Index<LemmaId> for Lemmas {
    type Output = Lemma;

    fn index(&self, id: LemmaId) -> &Lemma {
        &self.all[id as usize]
    }
}

impl std::ops::IndexMut<LemmaId> for Lemmas {
    fn index_mut(&mut self, id: LemmaId) -> &mut Lemma {
        &mut self.all[id as usize]
    }
}

impl Lemmas {
    pub fn new(places: usize) -> Self {
        let (watched, counted) = (vec![Vec::new(); 2 * places], vec![Vec::new(); places]);
        Self {
            all: Vec::new(),
            watched,
            counted,
            levels: vec![i64::MIN; 2 * places],
            sums: Vec::new(),
        }
    }

    pub fn add(&mut self, claim: Claim) -> LemmaId {
        let id = self.all.len() as LemmaId;
        let status = match &claim {
            Claim::Outside(Region(sides)) => {
                let quietest =
                    sides.iter().min_by_key(|side| self.watched[side.key as usize].len());
                if let Some(&watched) = quietest {
                    let other =
                        sides.iter().copied().find(|&side| side != watched).unwrap_or(watched);
                    self.watched[watched.key as usize].push((other, id));
                }
                Status::Open
            }
            Claim::AtMost(terms, _) => {
                terms.iter().for_each(|&(place, weight)| self.counted[place].push((id, weight)));
                Status::Proved
            }
        };
        self.all.push(Lemma { claim, status, supports: Vec::new(), dependents: Vec::new() });
        id
    }

    pub fn refute(&mut self, id: LemmaId) {
        let lemma = &mut self.all[id as usize];
        (lemma.status, lemma.supports) = (Status::Refuted, Vec::new());
        if let Claim::Outside(Region(sides)) = &lemma.claim {
            sides
                .iter()
                .for_each(|side| self.watched[side.key as usize].retain(|&(_, other)| other != id));
        }
    }

    /// A lemma that rules the whole box out: the one that is furthest towards being proved.
    pub fn excluding(&mut self, region: &Region) -> Option<LemmaId> {
        self.exceeded_bound(region).or_else(|| {
            region.0.iter().for_each(|side| self.levels[side.key as usize] = side.level);
            let is_implied = |side: &Side| self.levels[side.key as usize] >= side.level;
            let candidates = region.0.iter().flat_map(|side| &self.watched[side.key as usize]);
            let containing = candidates.filter(|(other, id)| {
                is_implied(other) && matches!(&self[*id].claim, Claim::Outside(Region(sides)) if sides.iter().all(is_implied))
            });
            let best = containing.map(|&(_, id)| id).min_by_key(|&id| (std::cmp::Reverse(self[id].status as u8), id));
            region.0.iter().for_each(|side| self.levels[side.key as usize] = i64::MIN);
            best
        })
    }

    fn exceeded_bound(&mut self, region: &Region) -> Option<LemmaId> {
        self.sums.clear();
        for side in region.0.iter().filter(|side| side.is_lower()) {
            self.sums.extend(
                self.counted[side.place()]
                    .iter()
                    .map(|&(id, weight)| (id, weight.saturating_mul(side.level))),
            );
        }
        self.sums.sort_unstable();
        let least = |parts: &[(LemmaId, i64)]| {
            parts.iter().fold(0i64, |sum, part| sum.saturating_add(part.1))
        };
        let mut by_bound = self.sums.chunk_by(|a, b| a.0 == b.0);
        by_bound.find(|parts| matches!(self[parts[0].0].claim, Claim::AtMost(_, limit) if least(parts) > limit)).map(|parts| parts[0].0)
    }

    pub fn clause(&self, id: LemmaId) -> Predicate {
        match &self[id].claim {
            Claim::Outside(region) => region.complement(),
            Claim::AtMost(terms, limit) => Predicate::Literal(
                Literal { terms: terms.clone(), test: Test::AtLeast(limit + 1) }.negated(),
            ),
        }
    }
}
