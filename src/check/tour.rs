//! A tour is a tree of firing sequences with one root. Each branch keeps some steps of the branch
//! before it, so a common beginning is written and checked once.

use super::trace::{Summary, mark_fired, summarise};
use super::{Result, invalid};
use crate::certificate::Branch;
use crate::model::Net;
use crate::smt::Budget;

/// What a marking must hold for every branch to fire from it. Marks the transitions that fire.
pub fn needs(net: &Net, tour: &[Branch], fired: &mut [bool], budget: &Budget) -> Result<Summary> {
    // The displacement in `total` is that of the steps in `path`.
    let (mut total, mut path) = (Summary::new(), Vec::<Summary>::new());
    for branch in tour {
        if branch.kept > path.len() {
            return invalid("a branch of the tour keeps more steps than the one before it has");
        }
        for (place, undone) in path.drain(branch.kept..).flatten() {
            total.entry(place).or_default().delta -= undone.delta;
        }
        for step in &branch.steps {
            let summary = summarise(net, std::slice::from_ref(step), budget)?;
            summary.iter().for_each(|(&place, need)| total.entry(place).or_default().then(need));
            path.push(summary);
        }
        mark_fired(&branch.steps, fired);
    }
    Ok(total)
}

/// Every branch fires from the least initial marking.
pub fn fire(net: &Net, tour: &[Branch], fired: &mut [bool], budget: &Budget) -> Result<()> {
    for (place, need) in needs(net, tour, fired, budget)? {
        if !need.is_met_by(&net.initial_marking[place].into()) {
            return invalid(format!(
                "the tour cannot be fired, because of the tokens in `{}`",
                net.places.id(place)
            ));
        }
    }
    Ok(())
}
