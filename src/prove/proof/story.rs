//! Runs in plain words, and what one shows about a temporal formula.

use crate::certificate::{Sight, Step, Story, Trace};
use crate::input::show_temporal;
use crate::model::{Formula, Logic, Net, Temporal, TemporalQuestion, TransitionId};
use crate::prove::logic::sequence;

/// A longer run is cut in the middle. The certificate has all of it.
pub const STEPS_SHOWN: usize = 24;
/// A sentence has room for so many characters of a subformula.
const LONGEST_SUBFORMULA: usize = 160;
/// The search for a starved transition may read so many arcs.
const MOST_WORK: usize = 50_000_000;

pub fn run(net: &Net, steps: &[Step]) -> String {
    if steps.len() > STEPS_SHOWN {
        let (first, rest) = steps.split_at(STEPS_SHOWN / 2);
        let (middle, last) = rest.split_at(rest.len() - STEPS_SHOWN / 4);
        return format!(
            "{}, {} more firings, {}",
            run(net, first),
            Step::length(middle),
            run(net, last)
        );
    }
    let step = |step: &Step| match step {
        Step::Fire(transition) => net.transitions.listed(&[*transition]),
        Step::Repeat(count, body) if body.len() == 1 => format!("{} {count} times", run(net, body)),
        Step::Repeat(count, body) => format!("({}) {count} times", run(net, body)),
    };
    steps.iter().map(step).collect::<Vec<_>>().join(", ")
}

/// The end of a sentence about a loop, which names the places that it adds tokens to, if any.
pub fn growth(net: &Net, pump: &[Step]) -> String {
    match &sequence::gaining(&net.additive(), pump)[..] {
        [] => String::new(),
        growing => format!(", and each round adds tokens to {}", net.places.listed(growing)),
    }
}

/// Why a formula has the value `holds`.
pub fn tell(net: &Net, asked: &TemporalQuestion, holds: bool, story: &Story) -> String {
    let subformulas = asked.formula.subformulas();
    if story.is_vacuous {
        let premise = quoted(net, &subformulas[2].clone().negated());
        return format!("The formula holds, but only because {premise} never does.");
    }
    match (&story.trace, asked.logic) {
        (Some(trace), _) => narrated(net, &subformulas, trace, story, !holds),
        (None, Logic::Ltl) => format!("The formula holds on every {}.", counted_run(asked)),
        (None, Logic::Ctl) => format!("At the start, {}.", seen(net, &subformulas, &story.sights)),
    }
}

/// The same where the user has asked for the opposite: whether some run breaks the formula. Such a
/// run is then no fault.
pub fn tell_opposite(net: &Net, asked: &TemporalQuestion, story: &Story) -> String {
    let subformulas = asked.formula.subformulas();
    match (&story.trace, asked.logic) {
        (Some(trace), _) => narrated(net, &subformulas, trace, story, false),
        (None, Logic::Ltl) => {
            let wanted = quoted(net, &asked.formula.clone().negated());
            format!("There is no {} on which {wanted} holds.", counted_run(asked))
        }
        (None, Logic::Ctl) => format!("At the start, {}.", seen(net, &subformulas, &story.sights)),
    }
}

fn counted_run(asked: &TemporalQuestion) -> &'static str {
    if asked.fairness.is_empty() { "run" } else { "fair run" }
}

/// A story's run from sight to sight, and how it ends.
fn narrated(
    net: &Net,
    subformulas: &[&Temporal],
    trace: &Trace,
    story: &Story,
    is_violation: bool,
) -> String {
    let written_out = |steps| Step::at_most(steps, u64::MAX).unwrap_or_default();
    let (stem, cycle) = (written_out(&trace.steps), written_out(&story.cycle));
    let firings = |skipped: usize, count: usize| {
        let all = stem.iter().chain(cycle.iter().cycle());
        sequence::compress(&Vec::from_iter(
            all.skip(skipped).take(count).map(|&one| Step::Fire(one)),
        ))
    };
    let (mut sentences, mut told) = (Vec::new(), 0);
    for sights in story.sights.chunk_by(|a, b| a.firings == b.firings) {
        let since = firings(told, sights[0].firings - told);
        let mut when = match (sentences.is_empty(), since.is_empty()) {
            (true, true) => "At the start".to_owned(),
            (true, false) => format!("After {}", run(net, &since)),
            (false, true) => "Then".to_owned(),
            (false, false) => format!("Then, after {}", run(net, &since)),
        };
        if cycle.is_empty() && sights[0].firings > stem.len() {
            when += ", as the dead marking repeats with nothing fired";
        }
        // These words keep a subformula from reading like one more transition of the run.
        let kind = if since.is_empty() { "" } else { "the part " };
        sentences.push(format!("{when}, {kind}{}.", seen(net, subformulas, sights)));
        told = sights[0].firings;
    }
    let (rest, additive) = (firings(told, stem.len().saturating_sub(told)), net.additive());
    let mut marking = sequence::replay(&additive, trace)
        .ok()
        .flatten()
        .expect("evidence is replayed before it counts");
    let is_dead =
        !net.transitions.all().any(|one| sequence::is_enabled(additive.effects(one), &marking));
    let ending = if !cycle.is_empty() {
        let round = run(net, &firings(told.max(stem.len()), cycle.len()));
        Some(format!("the loop {round} repeats for ever{}", growth(net, &story.cycle)))
    } else {
        is_dead.then(|| "no transition can fire".to_owned())
    };
    sentences.extend(match (rest.is_empty(), ending) {
        (true, None) => None,
        (true, Some(ending)) => Some(format!("From there, {ending}.")),
        (false, None) => {
            let broken = broken_until(net, subformulas, &story.sights).unwrap_or_default();
            Some(format!("The run goes on with {}{broken}.", run(net, &rest)))
        }
        (false, Some(ending)) => {
            Some(format!("The run goes on with {}, and then {ending}.", run(net, &rest)))
        }
    });
    if is_violation && cycle.len().saturating_mul(net.arcs.count()) <= MOST_WORK {
        sentences.extend(starvation(net, &mut marking, &cycle));
    }
    sentences.join(" ")
}

/// The end of a sentence about a finite run, if all that it has left to show is that an until fails.
fn broken_until(net: &Net, subformulas: &[&Temporal], sights: &[Sight]) -> Option<String> {
    let mut temporal =
        sights.iter().filter(|sight| !subformulas[sight.subformula].operands().is_empty());
    let (Some(&Sight { subformula, value: false, .. }), None) = (temporal.next(), temporal.next())
    else {
        return None;
    };
    let Temporal::Until(_, operands) = subformulas[subformula] else { return None };
    let [before, awaited] = operands.each_ref().map(|operand| quoted(net, operand));
    Some(format!(", so {before} fails before {awaited} has held"))
}

fn quoted(net: &Net, formula: &Temporal) -> String {
    let text = show_temporal(net, formula);
    text.char_indices()
        .nth(LONGEST_SUBFORMULA)
        .map_or(format!("`{text}`"), |(cut, _)| format!("`{} ...`", &text[..cut]))
}

/// What some subformulas are at one point of a run.
fn seen(net: &Net, subformulas: &[&Temporal], sights: &[Sight]) -> String {
    let clause = |sight: &Sight| {
        let (formula, value) = match subformulas[sight.subformula] {
            negation @ (Temporal::Not(_) | Temporal::State(Formula::Not(_))) => {
                (negation.clone().negated(), !sight.value)
            }
            other => (other.clone(), sight.value),
        };
        format!("{} {}", quoted(net, &formula), if value { "holds" } else { "fails" })
    };
    sights.iter().map(clause).collect::<Vec<_>>().join(" and ")
}

/// Names the transitions that a loop from this marking leaves waiting, and the flag that forbids it.
fn starvation(net: &Net, marking: &mut [i64], cycle: &[TransitionId]) -> Option<String> {
    let (additive, drawn) = (net.additive(), net.transitions.folded());
    // By transition as drawn: at how many markings of the loop it is enabled.
    let mut chances = vec![0; drawn.len()];
    for &fired in cycle {
        for one in
            drawn.all().filter(|&one| sequence::first_enabled(&additive, one, marking).is_some())
        {
            chances[one] += 1;
        }
        sequence::fire(additive.effects(fired), marking).ok()?;
    }
    cycle.iter().for_each(|&fired| chances[net.transitions.fold(fired)] = 0);
    let starved =
        |least: usize| Vec::from_iter(drawn.all().filter(|&one| chances[one] >= least.max(1)));
    let (starved, when, flag) = match starved(cycle.len()) {
        always if !always.is_empty() => (always, "all along", "--weak-fair"),
        _ => (starved(1), "again and again", "--strong-fair"),
    };
    (!starved.is_empty()).then(|| {
        format!("That loop starves {}, which could fire {when}. If such runs are not to count, use {flag}.", drawn.listed(&starved))
    })
}
