//! The distance from a marking to each goal: what a literal lacks, summed over a conjunction, and
//! the least over a disjunction. A change of tokens only touches the nodes that it changes.

use std::ops::Range;

use indexmap::IndexMap;

use super::moves::Table;
use crate::prove::logic::literal::{Literal, Test};
use crate::prove::logic::predicate::Predicate;

const NO_PARENT: u32 = u32::MAX;
/// Small enough that no sum of distances overflows.
pub const FAR: i64 = 1 << 36;

#[derive(Clone)]
struct Atom {
    value: i64,
    test: Test,
    distance: i64,
}

#[derive(Clone)]
struct Node {
    parent: u32,
    distance: i64,
    /// For a disjunction, its operands. Empty for anything else.
    alternatives: Range<u32>,
}

#[derive(Clone)]
pub struct Watch {
    /// No literal counts for more than this. With 1, only changes of truth travel up.
    cap: i64,
    atoms: Vec<Atom>,
    /// By place: the atoms that count it, with its coefficient.
    counted_by: Table<(u32, i64)>,
    /// By atom: the nodes where it occurs.
    leaves: Table<u32>,
    /// The goals come first.
    nodes: Vec<Node>,
    /// Goals whose distance has touched zero, perhaps only halfway through a firing.
    pub touched: Vec<u32>,
}

fn lack(test: Test, value: i64, cap: i64) -> i64 {
    match test {
        Test::AtLeast(bound) => bound.saturating_sub(value).clamp(0, cap),
        Test::Congruent { .. } => (!test.accepts(value.into())).into(),
    }
}

impl Watch {
    pub fn new<'a>(
        goals: impl IntoIterator<Item = &'a Predicate>,
        marking: &[i64],
        cap: i64,
    ) -> Self {
        let mut pending: Vec<_> = goals.into_iter().map(|goal| (goal, NO_PARENT)).collect();
        let goal_count = pending.len() as u32;
        let mut atoms: IndexMap<&Literal, Atom, rustc_hash::FxBuildHasher> = IndexMap::default();
        let (mut nodes, mut leaves) = (Vec::new(), Vec::new());
        while let Some(&(predicate, parent)) = pending.get(nodes.len()) {
            let (index, first) = (nodes.len() as u32, pending.len() as u32);
            pending.extend(predicate.operands().iter().map(|operand| (operand, index)));
            let mut node = Node { parent, distance: 0, alternatives: 0..0 };
            match predicate {
                Predicate::Literal(literal) => {
                    let entry = atoms.entry(literal);
                    leaves.push((entry.index(), index));
                    let value = || literal.value(marking).map_or(0, |value| value as i64);
                    let atom = entry.or_insert_with(|| Atom {
                        value: value(),
                        test: literal.test,
                        distance: lack(literal.test, value(), cap),
                    });
                    node.distance = atom.distance;
                }
                Predicate::Or(_) => {
                    (node.distance, node.alternatives) = (i64::MAX, first..pending.len() as u32)
                }
                _ => {}
            }
            nodes.push(node);
        }
        for index in (goal_count as usize..nodes.len()).rev() {
            let Node { parent, distance, .. } = nodes[index];
            let parent = &mut nodes[parent as usize];
            parent.distance = if parent.alternatives.is_empty() {
                parent.distance + distance
            } else {
                parent.distance.min(distance)
            };
        }
        let counted = atoms.keys().zip(0..).flat_map(|(literal, atom)| {
            literal.terms.iter().map(move |&(place, factor)| (place, (atom, factor)))
        });
        Self {
            cap,
            counted_by: Table::new(marking.len(), counted.collect()),
            leaves: Table::new(atoms.len(), leaves),
            atoms: atoms.into_values().collect(),
            touched: (0..goal_count).filter(|&goal| nodes[goal as usize].distance == 0).collect(),
            nodes,
        }
    }

    pub fn distance(&self, goal: u32) -> i64 {
        self.nodes[goal as usize].distance
    }

    /// Follows a change of tokens, and returns the work that it took.
    #[inline]
    pub fn shift(&mut self, place: usize, delta: i64) -> u64 {
        let counted_by = self.counted_by.row(place);
        let mut work = counted_by.len() as u64;
        for &(index, coefficient) in counted_by {
            let atom = &mut self.atoms[index as usize];
            atom.value = atom.value.wrapping_add(coefficient.wrapping_mul(delta));
            let distance = lack(atom.test, atom.value, self.cap);
            if std::mem::replace(&mut atom.distance, distance) != distance {
                for &leaf in self.leaves.row(index as usize) {
                    work = work.wrapping_add(raise(
                        &mut self.nodes,
                        &mut self.touched,
                        leaf,
                        distance,
                    ));
                }
            }
        }
        work
    }

    /// How many firings of these changes would just meet each literal that they help.
    pub fn useful_repetitions(&self, changes: &[(u32, i64)], mut found: impl FnMut(i64)) {
        for &(place, delta) in changes {
            for &(atom, coefficient) in self.counted_by.row(place as usize) {
                let (gain, lack) =
                    (coefficient.saturating_mul(delta), self.atoms[atom as usize].distance);
                if gain > 0 && lack > gain {
                    found((lack - 1) / gain + 1);
                }
            }
        }
    }
}

/// Sets a node's distance and carries the change towards its goal.
fn raise(nodes: &mut [Node], touched: &mut Vec<u32>, mut index: u32, mut distance: i64) -> u64 {
    let mut work = 0u64;
    loop {
        work = work.wrapping_add(2);
        let old = std::mem::replace(&mut nodes[index as usize].distance, distance);
        let parent_index = nodes[index as usize].parent;
        if old == distance {
            return work;
        } else if parent_index == NO_PARENT {
            touched.extend((distance == 0).then_some(index));
            return work;
        }
        let parent = &nodes[parent_index as usize];
        distance = if parent.alternatives.is_empty() {
            parent.distance.wrapping_add(distance.wrapping_sub(old))
        } else if distance < old || old > parent.distance {
            parent.distance.min(distance)
        } else {
            // The best alternative got worse, so the least can only stay or rise.
            let mut least = distance;
            for alternative in
                &nodes[parent.alternatives.start as usize..parent.alternatives.end as usize]
            {
                least = least.min(alternative.distance);
                work = work.wrapping_add(1);
                if least == old {
                    break;
                }
            }
            least
        };
        index = parent_index;
    }
}
