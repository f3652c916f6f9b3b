//! What the engines were asked about the product, and what they have found.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::guards;
use crate::prove::logic::Result;
use crate::prove::logic::predicate::Predicate;
use crate::prove::proof::Proved;

/// Every open goal takes time from the search.
const MOST_WISHES: usize = 8;

#[derive(Default)]
pub struct Goals {
    /// A goal's number is its position.
    all: IndexSet<Predicate>,
    refuted: BTreeMap<u32, Proved>,
    /// The refuted goals that some reason rests on.
    used: BTreeSet<u32>,
    /// Reachable markings, each of which meets many goals.
    samples: Vec<Vec<i64>>,
    /// The *wishes* are the open goals whose refutation would give a reason.
    wishes: Vec<u32>,
    /// By wish that the engines work on: its ticket. They drop a goal that is no longer wanted, so
    /// one that becomes a wish again gets a new ticket.
    asked: BTreeMap<u32, u32>,
    tickets: u32,
}

impl Goals {
    /// Whether the goal is known to be unreachable, in which case the proof will rest on that. If it
    /// is open, it becomes a wish.
    pub fn is_unreachable(&mut self, goal: &Predicate) -> Result<bool> {
        for sample in &self.samples {
            if goal.holds(sample)? {
                return Ok(false);
            }
        }
        let known = self.all.get_index_of(goal).map(|number| number as u32);
        if let Some(number) = known.filter(|number| self.refuted.contains_key(number)) {
            self.used.insert(number);
            return Ok(true);
        } else if known.is_none() && guards::covering(goal).is_empty() {
            return Ok(true);
        }
        let number = self.all.insert_full(goal.clone()).0 as u32;
        if self.wishes.len() < MOST_WISHES && !self.wishes.contains(&number) {
            self.wishes.push(number);
        }
        Ok(false)
    }

    pub fn wishes(&self) -> usize {
        self.wishes.len()
    }

    pub fn keep_wishes(&mut self, count: usize) {
        self.wishes.truncate(count);
    }

    pub fn forget_wishes(&mut self) {
        self.asked.retain(|number, _| self.wishes.contains(number));
        self.wishes.clear();
    }

    /// The wish that has this ticket.
    pub fn wish(&self, ticket: u32) -> Option<u32> {
        self.wishes.iter().copied().find(|number| self.asked.get(number) == Some(&ticket))
    }

    /// The wishes that had no ticket, each with its new one.
    pub fn new_wishes(&mut self) -> Vec<(u32, Predicate)> {
        let mut new = Vec::new();
        for &number in &self.wishes {
            self.asked.entry(number).or_insert_with(|| {
                self.tickets += 1;
                new.push((self.tickets, self.all[number as usize].clone()));
                self.tickets
            });
        }
        new
    }

    pub fn reached(&mut self, end: &[i64]) {
        self.samples.push(end.to_vec());
    }

    pub fn refuted(&mut self, ticket: u32, proved: Proved) {
        self.refuted.extend(self.wish(ticket).map(|number| (number, proved)));
    }

    /// An invariant that excludes every goal that a reason rests on.
    pub fn invariant(&self) -> Proved {
        self.used.iter().map(|number| self.refuted[number].clone()).collect()
    }
}
