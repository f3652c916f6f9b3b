//! The strongly connected components of a state space, by Tarjan's algorithm without recursion.

use super::StateSpace;
use crate::smt::Budget;

const NONE: u32 = u32::MAX;

pub struct Components {
    /// Those that are never left, each sorted, and the nearest first.
    pub bottoms: Vec<Vec<u32>>,
    /// Markings that follow one another, of which the last is the first again.
    pub cycle: Option<Vec<usize>>,
}

impl Components {
    /// The space must be complete, with its edges. `None` if the budget ends first.
    pub fn of(space: &StateSpace, budget: &Budget) -> Option<Self> {
        let mut found = Self { bottoms: Vec::new(), cycle: None };
        // By marking: the lowest position in `open` that it is known to reach, and its component's root.
        let (mut lowest, mut roots) = (vec![NONE; space.len()], vec![NONE; space.len()]);
        // The path holds each marking with its position in `open` and its next successor.
        let (mut open, mut path) = (vec![0], vec![(0, 0, 0)]);
        lowest[0] = 0;
        while let Some((marking, position, next)) = path.last_mut() {
            let (marking, position) = (*marking, *position);
            if let Some(&successor) = space.successors(marking).get(*next) {
                let successor = successor as usize;
                if lowest[successor] == NONE {
                    if budget.is_spent_after(1) {
                        return None;
                    }
                    lowest[successor] = open.len() as u32;
                    path.push((successor, open.len(), 0));
                    open.push(successor as u32);
                    continue;
                }
                *next += 1;
                if roots[successor] == NONE {
                    lowest[marking] = lowest[marking].min(lowest[successor]);
                    // Until the first cycle is closed, every open marking is on the path.
                    let rest = || {
                        path.iter().map(|frame| frame.0).skip_while(|&on_path| on_path != successor)
                    };
                    found.cycle.get_or_insert_with(|| rest().chain([successor]).collect());
                }
                continue;
            }
            path.pop();
            if lowest[marking] as usize == position {
                let mut members = open.split_off(position);
                members.iter().for_each(|&member| roots[member as usize] = marking as u32);
                let mut successors =
                    members.iter().flat_map(|&member| space.successors(member as usize));
                if successors.all(|&successor| roots[successor as usize] == marking as u32) {
                    members.sort_unstable();
                    found.bottoms.push(members);
                }
            }
        }
        found.bottoms.sort_unstable_by_key(|members| members[0]);
        Some(found)
    }
}
