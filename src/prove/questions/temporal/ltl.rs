//! LTL for the search. A label stands for a set of *pending* steps, each of which must have a certain
//! value for the run to break the formula.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::laws::{Law, LawId, Laws};
use super::search::{Arrival, Searcher};

/// Sorted.
type Pending = Vec<(LawId, bool)>;

pub struct Tableau {
    /// Whether the formula has `fired` in it.
    pub has_events: bool,
    /// The laws that are atoms.
    atoms: Vec<LawId>,
    /// By label, after the two fixed ones.
    labels: IndexSet<Pending>,
    /// By label: the pending steps that must not be renewed for ever.
    put_off: Vec<Vec<LawId>>,
    /// By the bits of a valuation, followed by a label: the next labels, the most advanced last.
    successors: FxHashMap<Vec<u64>, Range<usize>>,
    lists: Vec<u32>,
    bits: Vec<u64>,
}

impl Tableau {
    /// The label with no pending step, and the one that comes before the initial state.
    const DONE: u32 = 0;
    pub const START: u32 = 1;

    pub fn new(laws: &Laws) -> Self {
        let is_atom = |(id, law)| matches!(law, &Law::State(_) | &Law::Fired(_)).then_some(id);
        Self {
            has_events: laws.all().any(|law| matches!(law, Law::Fired(_))),
            atoms: laws.all().enumerate().filter_map(is_atom).collect(),
            labels: IndexSet::from([Pending::new(), vec![(LawId::MAX, false)]]),
            put_off: vec![Vec::new(); 2],
            successors: FxHashMap::default(),
            lists: Vec::new(),
            bits: Vec::new(),
        }
    }

    pub fn pending(&self, label: u32) -> &[(LawId, bool)] {
        if label == Self::START { &[] } else { &self.labels[label as usize] }
    }

    pub fn put_off(&self, label: u32) -> &[LawId] {
        &self.put_off[label as usize]
    }

    fn label(&mut self, laws: &Laws, pending: Pending) -> u32 {
        let (label, is_new) = self.labels.insert_full(pending);
        if is_new {
            let must_end = self.labels[label]
                .iter()
                .filter(|&&(id, value)| laws.step(id).for_ever == Some(!value));
            self.put_off.push(must_end.map(|&(id, _)| id).collect());
        }
        label as u32
    }

    /// The labels that can follow one, in a state where `holds` gives the atoms.
    fn successors(&mut self, laws: &Laws, label: u32, holds: &impl Fn(LawId) -> bool) -> &[u32] {
        self.bits.clear();
        let word = |atoms: &[LawId]| {
            atoms.iter().fold(0, |word, &atom| word << 1 | u64::from(holds(atom)))
        };
        self.bits.extend(self.atoms.chunks(64).map(word).chain([label.into()]));
        if let Some(known) = self.successors.get(&self.bits) {
            return &self.lists[known.clone()];
        }
        let ways = match label {
            Self::START => ways(laws, laws.root(), false, holds),
            _ => {
                let bodies = self
                    .pending(label)
                    .iter()
                    .map(|&(id, value)| ways(laws, laws.step(id).body, value, holds));
                bodies.fold(vec![Pending::new()], |so_far, next| both(&so_far, &next))
            }
        };
        let mut labels: Vec<_> =
            ways.into_iter().map(|pending| self.label(laws, pending)).collect();
        // Steps are numbered from the inside out, so a label has advanced as far as its outermost debt.
        labels.sort_by_key(|&label| {
            std::cmp::Reverse(Vec::from_iter(self.put_off(label).iter().rev().copied()))
        });
        let start = self.lists.len();
        self.lists.extend(labels);
        self.successors.insert(self.bits.clone(), start..self.lists.len());
        &self.lists[start..]
    }
}

/// The least sets of pending steps that give a law this value.
fn ways(laws: &Laws, id: LawId, value: bool, holds: &impl Fn(LawId) -> bool) -> Vec<Pending> {
    let settled = |actual: bool| if actual == value { vec![Pending::new()] } else { Vec::new() };
    match &laws[id] {
        Law::Constant(constant) => settled(*constant),
        Law::State(_) | Law::Fired(_) => settled(holds(id)),
        Law::Not(operand) => ways(laws, *operand, !value, holds),
        Law::Step(_) => vec![vec![(id, value)]],
        Law::Junction(is_and, operands) => {
            let each = operands.iter().map(|&operand| ways(laws, operand, value, holds));
            if *is_and == value {
                each.fold(vec![Pending::new()], |so_far, next| both(&so_far, &next))
            } else {
                least(each.flatten().collect())
            }
        }
    }
}

fn both(first: &[Pending], second: &[Pending]) -> Vec<Pending> {
    let union = |one: &Pending, other: &Pending| {
        let mut all = [&one[..], other].concat();
        all.sort_unstable();
        all.dedup();
        all
    };
    least(first.iter().flat_map(|one| second.iter().map(move |other| union(one, other))).collect())
}

fn least(mut all: Vec<Pending>) -> Vec<Pending> {
    all.sort_by_key(Vec::len);
    let mut least = Vec::<Pending>::new();
    for pending in all {
        if !least
            .iter()
            .any(|smaller| smaller.iter().all(|step| pending.binary_search(step).is_ok()))
        {
            least.push(pending);
        }
    }
    least
}

impl Searcher<'_> {
    pub(super) fn arrive_in_ltl(
        &mut self,
        label: u32,
        fired: u32,
        labels: &mut Vec<u32>,
    ) -> Arrival {
        let (laws, position) = (&self.laws, &self.position);
        let holds = |id| match &laws[id] {
            Law::State(atom) => position.holds(*atom),
            Law::Fired(named) => named.contains(&fired),
            _ => unreachable!("only atoms are asked for"),
        };
        labels.extend(self.tableau.successors(laws, label, &holds));
        if labels.contains(&Tableau::DONE) {
            labels.clear();
            return Arrival::Done;
        }
        // The last label is followed first, so the least advanced one goes there while the run waits.
        if labels.len() > 1 && !self.has_chance() {
            labels.reverse();
        }
        Arrival::Onwards { has_doubts: false }
    }
}
