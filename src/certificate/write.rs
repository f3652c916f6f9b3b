use std::collections::BTreeSet;

use super::{Evidence, Step, Subject, Trace, Variable};
use crate::model::{Net, Verdict};

/// An invariant whose conjuncts are already SMT-LIB terms over [`Variable::symbol`].
#[derive(Debug, Clone, Default)]
pub struct InvariantText {
    pub parameters: BTreeSet<Variable>,
    /// Names that the conjuncts may use too, each with its term.
    pub sums: Vec<(String, String)>,
    pub conjuncts: Vec<String>,
}

/// A certificate that no checker would accept, so that it supports no verdict.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("its certificate would be {0}, which is past the checker's limits")]
pub struct TooLarge(&'static str);

pub fn write<I>(
    net: &Net,
    property: &str,
    verdict: Verdict,
    evidence: &Evidence<I>,
    to_text: impl Fn(&I) -> InvariantText,
) -> Result<String, TooLarge> {
    let mut writer = Writer { net, text: String::new() };
    writer.info("smpt-certificate", evidence.version());
    writer.info("property", &quoted(property));
    writer.info("verdict", &verdict.to_string().to_lowercase());
    match evidence {
        Evidence::Trace(trace) => writer.trace(trace),
        Evidence::Invariant(invariant) => writer.invariant(&to_text(invariant)),
        Evidence::Bound(invariant, trace) => {
            writer.trace(trace);
            writer.invariant(&to_text(invariant));
        }
        Evidence::Limit(limit, invariant) => {
            writer.info("limit", &limit.to_string());
            writer.invariant(&to_text(invariant));
        }
        Evidence::Pump(trace, pump) => {
            writer.trace(trace);
            writer.info("pump", &writer.steps(pump));
        }
        Evidence::InvariantOf(subject, invariant) => {
            match *subject {
                Subject::StablePlace(place) => writer.info("place", &quoted(net.places.id(place))),
                Subject::DeadTransition(dead) => {
                    writer.info("transition", &quoted(net.transitions.id(dead)))
                }
            }
            writer.invariant(&to_text(invariant));
        }
        Evidence::Traces(traces) => {
            if !net.open_places.is_empty() {
                writer.info(
                    "initials",
                    &list(traces.iter().map(|trace| writer.initial(trace)), "\n  "),
                );
            }
            writer.info(
                "traces",
                &list(traces.iter().map(|trace| writer.steps(&trace.steps)), "\n  "),
            );
        }
    }
    super::sexp::past_limit(&writer.text).map_or(Ok(writer.text), |limit| Err(TooLarge(limit)))
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn list(items: impl Iterator<Item = String>, separator: &str) -> String {
    format!("({})", items.collect::<Vec<_>>().join(separator))
}

struct Writer<'a> {
    net: &'a Net,
    text: String,
}

impl Writer<'_> {
    fn info(&mut self, key: &str, value: &str) {
        self.text.extend(["(set-info :", key, " ", value, ")\n"]);
    }

    fn initial(&self, trace: &Trace) -> String {
        let value = |place| trace.initial.get(&place).unwrap_or(&self.net.initial_marking[place]);
        let entry = |&place| format!("({} {})", quoted(self.net.places.id(place)), value(place));
        list(self.net.open_places.keys().map(entry), " ")
    }

    fn trace(&mut self, trace: &Trace) {
        if !self.net.open_places.is_empty() {
            self.info("initial", &self.initial(trace));
        }
        self.info("trace", &self.steps(&trace.steps));
    }

    fn steps(&self, steps: &[Step]) -> String {
        let step = |step: &Step| match step {
            Step::Fire(transition) => quoted(self.net.transitions.id(*transition)),
            Step::Repeat(count, body) => format!("({count} {}", &self.steps(body)[1..]),
        };
        list(steps.iter().map(step), " ")
    }

    fn invariant(&mut self, invariant: &InvariantText) {
        let parameter = |variable: &Variable| format!("({} Int)", variable.symbol(self.net));
        let parameters = list(invariant.parameters.iter().map(parameter), " ");
        let mut body = match &invariant.conjuncts[..] {
            [] => "true".to_owned(),
            [only] => only.clone(),
            several => format!("(and\n    {})", several.join("\n    ")),
        };
        if !invariant.sums.is_empty() {
            let bindings = invariant.sums.iter().map(|(name, sum)| format!("({name} {sum})"));
            body = format!("(let {}\n  {body})", list(bindings, "\n        "));
        }
        self.text += &format!("(define-fun invariant {parameters} Bool\n  {body})\n");
    }
}
