//! The check-up's last words on a terminal.

use std::sync::Mutex;

use indexmap::IndexMap;

use crate::console::note;
use crate::input::plain_question;
use crate::model::Verdict;
use crate::threads::lock;

/// By property, in order: the verdict with its explanation, once there is one.
#[derive(Default)]
pub struct Summary(Mutex<IndexMap<String, Option<(Verdict, String)>>>);

impl Summary {
    pub fn begin<'a>(&self, ids: impl Iterator<Item = &'a str>) {
        lock(&self.0).extend(ids.map(|id| (id.to_owned(), None)));
    }

    pub fn is_begun(&self) -> bool {
        !lock(&self.0).is_empty()
    }

    pub fn add(&self, id: &str, verdict: Verdict, explanation: String) {
        lock(&self.0).insert(id.to_owned(), Some((verdict, explanation)));
    }

    /// Prints nothing unless it was begun.
    pub fn print(&self) {
        for (position, (id, answer)) in lock(&self.0).iter().enumerate() {
            if position == 0 {
                note("");
            }
            let (word, explanation) = match answer {
                Some((verdict, explanation)) => (verdict.plain(), explanation.as_str()),
                None => ("unknown".to_owned(), "More time may help: try --global-timeout 300."),
            };
            note(format_args!("{:24}{word:9}{explanation}", plain_question(id).unwrap_or(id)));
        }
    }
}
