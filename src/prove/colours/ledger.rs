//! Several kinds of work race for each property of a coloured net. The first result counts.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::time::Instant;

use crate::model::{Property, Question};
use crate::prove::scheduler::{Decision, Event, Settled, Undecided};

pub struct Ledger {
    /// By property.
    is_settled: Vec<Arc<AtomicBool>>,
    pub is_finished: Arc<AtomicBool>,
    events: Sender<Event>,
    started: Instant,
}

impl Ledger {
    pub fn new(properties: &[Property], events: Sender<Event>) -> Self {
        let is_settled = properties.iter().map(|_| Arc::default()).collect();
        let ledger =
            Self { is_settled, is_finished: Arc::default(), events, started: Instant::now() };
        for (index, property) in properties.iter().enumerate() {
            if let Question::Unanswerable { reason, .. } = &property.question {
                ledger.settle(index, Err(Undecided::Unanswerable(reason.clone())), 0);
            }
        }
        ledger
    }

    pub fn flag(&self, property: usize) -> Arc<AtomicBool> {
        self.is_settled[property].clone()
    }

    pub fn is_open(&self, property: usize) -> bool {
        !self.is_settled[property].load(Ordering::SeqCst)
    }

    pub fn open(&self) -> impl Iterator<Item = usize> {
        (0..self.is_settled.len()).filter(|&property| self.is_open(property))
    }

    pub fn settle(&self, property: usize, result: Result<Decision, Undecided>, queries: u64) {
        if !self.is_settled[property].swap(true, Ordering::SeqCst) {
            let time = self.started.elapsed();
            self.send(Event::Settled(Settled { property, result, time, queries }));
            self.is_finished.fetch_or(self.open().next().is_none(), Ordering::SeqCst);
        }
    }

    pub fn abandon(&self, reason: Undecided) {
        self.open().for_each(|property| self.settle(property, Err(reason.clone()), 0));
    }

    pub fn notice(&self, text: String) {
        self.send(Event::Notice(text));
    }

    fn send(&self, event: Event) {
        // Nobody listens any more only when the run is being abandoned.
        let _ = self.events.send(event);
    }
}
