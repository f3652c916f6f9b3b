//! The markings that a check meets, numbered in that order. The initial one has the number 0.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::check::cursor::{Candidates, Cursor, pack};
use crate::check::{Result, firing, invalid, spend};
use crate::model::{Formula, Net, TransitionId};
use crate::smt::Budget;

pub struct Space<'a> {
    pub net: &'a Net,
    pub budget: &'a Budget,
    /// The certificate's promise, which ends a check that would otherwise go on for ever.
    most_markings: u32,
    markings: IndexSet<Box<[u8]>, FxBuildHasher>,
    candidates: Candidates,
    /// The marking that was last looked at.
    cursor: Cursor,
    unpacked: Option<u32>,
    bytes: Vec<u8>,
}

impl<'a> Space<'a> {
    pub fn new(net: &'a Net, most_markings: u32, budget: &'a Budget) -> Self {
        let mut bytes = Vec::new();
        pack(net.initial_marking.iter().copied().enumerate(), &mut bytes);
        let markings = IndexSet::from_iter([bytes[..].into()]);
        let (candidates, cursor) = (Candidates::new(net), Cursor::new(net));
        Self { net, budget, most_markings, markings, candidates, cursor, unpacked: None, bytes }
    }

    fn unpack(&mut self, marking: u32) -> Result<()> {
        if self.unpacked.replace(marking) != Some(marking) {
            self.cursor.unpack(&self.markings[marking as usize]);
        }
        spend(self.budget, 1 + self.cursor.marked.len())
    }

    pub fn enabled(&mut self, marking: u32) -> Result<Vec<TransitionId>> {
        self.unpack(marking)?;
        spend(self.budget, self.net.transitions.len())?;
        Ok(self.candidates.enabled(self.net, &self.cursor).collect())
    }

    /// The marking that a transition leads to. It is an error if that is not enabled.
    pub fn successor(&mut self, marking: u32, transition: TransitionId) -> Result<u32> {
        self.unpack(marking)?;
        spend(self.budget, firing::effects(self.net, transition).len())?;
        if !self.cursor.enables(self.net, transition) {
            let id = self.net.transitions.id(transition);
            return invalid(format!("`{id}` is not enabled at {}", self.show(marking)));
        }
        self.cursor.pack_after(self.net, transition, &mut self.bytes)?;
        let known = self.markings.get_index_of(&self.bytes[..]);
        let number = known.unwrap_or_else(|| self.markings.insert_full(self.bytes[..].into()).0);
        if number >= self.most_markings as usize {
            return invalid(format!("the check meets more than {} markings", self.most_markings));
        }
        Ok(number as u32)
    }

    pub fn holds(&mut self, marking: u32, formula: &Formula) -> Result<bool> {
        self.unpack(marking)?;
        let is_dead = || self.candidates.enabled(self.net, &self.cursor).next().is_none();
        self.cursor.holds(self.net, formula, &is_dead)
    }

    pub fn show(&mut self, marking: u32) -> String {
        self.unpacked = Some(marking);
        self.cursor.unpack(&self.markings[marking as usize]);
        self.cursor.show(self.net)
    }
}
