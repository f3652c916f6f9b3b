//! Runs in plain words, and what one shows about a temporal formula.

use crate::certificate::{Sight, Step, Story};
use crate::input::show_temporal;
use crate::model::{Formula, Logic, Net, Temporal, TemporalQuestion, TransitionId};
use crate::prove::logic::sequence;

/// A longer run is cut in the middle. The certificate has all of it.
const STEPS_SHOWN: usize = 24;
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

pub fn tell(net: &Net, asked: &TemporalQuestion, holds: bool, story: &Story) -> String {
    let subformulas = asked.formula.subformulas();
    if story.is_vacuous {
        let premise = quoted(net, &subformulas[2].clone().negated());
        return format!("The formula holds, but only because {premise} never does.");
    }
    let fair = if asked.fairness.is_empty() { "" } else { " fair" };
    let Some(trace) = &story.trace else {
        return match asked.logic {
            Logic::Ltl => format!("The formula holds on every{fair} run."),
            Logic::Ctl => format!("At the start, {}.", seen(net, &subformulas, &story.sights)),
        };
    };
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
        let when = match (sentences.is_empty(), since.is_empty()) {
            (true, true) => "At the start".to_owned(),
            (true, false) => format!("After {}", run(net, &since)),
            (false, true) => "Then, with nothing left to fire".to_owned(),
            (false, false) => format!("Then, after {}", run(net, &since)),
        };
        sentences.push(format!("{when}, {}.", seen(net, &subformulas, sights)));
        told = sights[0].firings;
    }
    let (rest, additive) = (firings(told, stem.len().saturating_sub(told)), net.additive());
    let mut marking = sequence::replay(&additive, trace)
        .ok()
        .flatten()
        .expect("evidence is replayed before it counts");
    let is_dead =
        !net.transitions.all().any(|one| sequence::is_enabled(additive.effects(one), &marking));
    let ending = match &cycle[..] {
        [] => is_dead.then(|| "no transition can fire".to_owned()),
        [_] => Some(format!("{} repeats for ever", run(net, &firings(stem.len(), 1)))),
        _ => Some(format!(
            "{} repeat for ever",
            run(net, &firings(told.max(stem.len()), cycle.len()))
        )),
    };
    sentences.extend(match (rest.is_empty(), ending) {
        (true, None) => None,
        (true, Some(ending)) => Some(format!("From there, {ending}.")),
        (false, None) => Some(format!("The run goes on with {}.", run(net, &rest))),
        (false, Some(ending)) => {
            Some(format!("The run goes on with {}, and then {ending}.", run(net, &rest)))
        }
    });
    if !holds && cycle.len().saturating_mul(net.arcs.count()) <= MOST_WORK {
        sentences.extend(starvation(net, &mut marking, &cycle));
    }
    sentences.join(" ")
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
