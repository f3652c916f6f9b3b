//! The check-up's last words on a terminal.

use std::sync::Mutex;

use indexmap::IndexMap;

use crate::console::note;
use crate::input::plain_question;
use crate::model::Verdict;
use crate::problem::Problem;
use crate::threads::lock;

/// By id, in order.
#[derive(Default)]
pub struct Summary(Mutex<IndexMap<String, Line>>);

struct Line {
    question: String,
    answer: String,
    explanation: String,
}

impl Summary {
    pub fn begin(&self, problem: &Problem) {
        for property in &problem.properties {
            let question = plain_question(problem.nodes(), &property.question);
            let explanation = "More time may help: try --global-timeout 300.".to_owned();
            lock(&self.0).insert(
                property.id.clone(),
                Line { question, answer: "unknown".into(), explanation },
            );
        }
    }

    pub fn is_begun(&self) -> bool {
        !lock(&self.0).is_empty()
    }

    pub fn add(&self, id: &str, verdict: Verdict, explanation: String) {
        if let Some(line) = lock(&self.0).get_mut(id) {
            (line.answer, line.explanation) = (verdict.plain(), explanation);
        }
    }

    /// Prints nothing unless it was begun.
    pub fn print(&self) {
        if self.is_begun() {
            note("");
        }
        for Line { question, answer, explanation } in lock(&self.0).values() {
            note(format_args!("{question:24}{answer:9}{explanation}"));
        }
    }
}
