//! Decides the properties of a coloured net. A small one is unfolded at once. On a larger one,
//! walks and the skeleton go first, since their cost hardly grows with the number of colours, and
//! the unfolding gets what is left, if it can be made.
//!
//! | File | Job |
//! |---|---|
//! | `ledger` | which properties are answered, and their results on the way out |
//! | `plan` | what walks must reach for a verdict, and what the skeleton adds |
//! | `game` | a coloured marking, with a binding for each transition that has one |
//! | `steer` | which transition a walk fires next |
//! | `walk` | walks, one after the other |

mod game;
mod ledger;
mod plan;
mod steer;
mod walk;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use super::engines::Method;
use super::scheduler::{self, Event, Options, Undecided};
use crate::coloured::{Skeleton, Stop, Vocabulary};
use crate::model::{Net, Property, Question};
use crate::smt::Budget;
use crate::threads;
use ledger::Ledger;
use plan::Plan;
use walk::Walks;

/// With at most so many bindings, the unfolding is as quick as anything else.
const FEW_BINDINGS: usize = 1000;
/// With more, it takes gigabytes, and no engine gets far on it.
const MOST_BINDINGS: usize = 4_000_000;
/// Beside an unfolding with more arcs, the walks keep a core.
const MANY_ARCS: usize = 200_000;
/// The first walks spare the skeleton what is easy to reach.
const FIRST_WALKS: Duration = Duration::from_millis(25);
const SKELETON_TIME: Duration = Duration::from_millis(800);
/// These follow the skeleton's traces. With one core, they are the last before the unfolding.
const SECOND_WALKS: Duration = Duration::from_millis(60);
const SECOND_WALKS_ON_ONE_CORE: Duration = Duration::from_secs(1);
/// Where there is no unfolding, the skeleton gets another turn.
const LONGER_SKELETON_TIME: Duration = Duration::from_secs(3);

/// Works on the properties until each is settled, and reports each as soon as it is.
pub fn run(
    vocabulary: Vocabulary,
    properties: &[Property],
    options: &Options,
    budget: &Budget,
    report: impl FnMut(Event),
) {
    let (sender, events) = mpsc::channel();
    std::thread::scope(|scope| {
        threads::spawn(scope, move || {
            let ledger = &Ledger::new(properties, sender);
            // The work here is for all properties at once, so it gets the time of all.
            let time = Property::total_time(properties, options.timeout);
            let budget = budget.within(time).unless(&ledger.is_finished);
            let run = Run { vocabulary, properties, options, budget, ledger };
            ledger.abandon(match run.work() {
                Ok(()) => Undecided::at_end_of(&run.budget),
                Err(stop) => stop.into(),
            });
        });
        events.into_iter().for_each(report);
    });
}

struct Run<'a> {
    vocabulary: Vocabulary<'a>,
    properties: &'a [Property],
    options: &'a Options,
    budget: Budget,
    ledger: &'a Ledger,
}

impl Run<'_> {
    fn work(&self) -> Result<(), Stop> {
        let (coloured, jobs) = (self.vocabulary.coloured, self.options.jobs);
        match coloured.unfolding(FEW_BINDINGS, &self.budget) {
            Err(Stop::TooLarge) => {}
            small => return small.map(|net| self.on_unfolding(&net, jobs)),
        }
        let mut plans: Vec<_> =
            self.properties.iter().map(|one| Plan::new(&coloured.outline, &one.question)).collect();
        let mut walks = Walks::new(self.vocabulary, self.properties, self.options, self.ledger, 0);
        walks.run(&mut plans, &self.budget.within(FIRST_WALKS))?;
        let is_skeleton_done = self.on_skeleton(&mut plans, SKELETON_TIME, jobs);
        let time = if jobs > 1 { SECOND_WALKS } else { SECOND_WALKS_ON_ONE_CORE };
        walks.run(&mut plans, &self.budget.within(time))?;

        let enough = Arc::new(AtomicBool::new(false));
        std::thread::scope(|scope| {
            if jobs > 1 {
                let (mut plans, budget) = (plans.clone(), self.budget.clone().unless(&enough));
                threads::spawn(scope, move || walks.run(&mut plans, &budget));
            }
            let others = (jobs - 1).max(1);
            let result = match coloured.unfolding(MOST_BINDINGS, &self.budget) {
                Ok(net) => {
                    let walks_on = net.arcs.count() > MANY_ARCS && self.has_targets(&plans);
                    enough.store(!walks_on, Ordering::Relaxed);
                    self.on_unfolding(&net, if walks_on { others } else { jobs });
                    Ok(())
                }
                Err(Stop::TooLarge) => {
                    if !is_skeleton_done {
                        self.on_skeleton(&mut plans, LONGER_SKELETON_TIME, others);
                    }
                    self.walk_on(&plans, others).and(Err(Stop::TooLarge))
                }
                Err(stop) => Err(stop),
            };
            enough.store(true, Ordering::Relaxed);
            result
        })
    }

    fn has_targets(&self, plans: &[Plan]) -> bool {
        self.ledger.open().any(|property| !plans[property].targets.is_empty())
    }

    fn walk_on(&self, plans: &[Plan], jobs: usize) -> Result<(), Stop> {
        let seeds = std::sync::atomic::AtomicU64::new(1);
        let walk = || {
            let seed = seeds.fetch_add(1, Ordering::Relaxed);
            Walks::new(self.vocabulary, self.properties, self.options, self.ledger, seed)
                .run(&mut plans.to_vec(), &self.budget)
        };
        threads::in_parallel(jobs, walk).into_iter().collect()
    }

    /// Runs the portfolio on a plain net, for the open properties that have a question there.
    fn portfolio(
        &self,
        net: &Net,
        question: impl Fn(&Question) -> Option<Question>,
        options: Options,
        budget: &Budget,
        mut hear: impl FnMut(scheduler::Settled, &Question),
    ) {
        let asked = |index: usize| {
            let Property { id, question: coloured, timeout, .. } = &self.properties[index];
            Some((index, Property { timeout: *timeout, ..Property::new(id, question(coloured)?) }))
        };
        let (positions, properties): (Vec<_>, Vec<_>) =
            self.ledger.open().filter_map(asked).unzip();
        if properties.is_empty() || budget.is_spent() {
            return;
        }
        let answered = positions.iter().map(|&index| self.ledger.flag(index)).collect();
        scheduler::run(net, &properties, &Options { answered, ..options }, budget, |event| {
            match event {
                Event::Notice(text) => self.ledger.notice(text),
                Event::Settled(settled) => {
                    let question = &properties[settled.property].question;
                    hear(
                        scheduler::Settled { property: positions[settled.property], ..settled },
                        question,
                    );
                }
            }
        });
    }

    fn on_unfolding(&self, net: &Arc<Net>, jobs: usize) {
        let question = |question: &Question| Some(self.vocabulary.question(question, net));
        let options = Options { jobs, ..self.options.clone() };
        self.portfolio(net, question, options, &self.budget, |mut settled, question| {
            if let Ok(decision) = &mut settled.result {
                decision.basis = Some((net.clone(), question.clone()).into());
            }
            self.ledger.settle(settled.property, settled.result, settled.queries);
        });
    }

    /// Says whether more time would not have helped.
    fn on_skeleton(&self, plans: &mut [Plan], time: Duration, jobs: usize) -> bool {
        let skeleton: Option<&Skeleton> = self.vocabulary.coloured.skeleton.as_ref();
        let Some(skeleton) = skeleton.filter(|_| self.options.lemmas) else { return true };
        let mut options = Options { jobs, ..self.options.clone() };
        // The skeleton has several initial markings.
        options.methods.retain(|&method| method != Method::ENUMERATE && method != Method::DIAGRAM);
        let question = |question: &Question| plan::ask_skeleton(skeleton, question);
        let budget = self.budget.within(time);
        self.portfolio(&skeleton.net, question, options, &budget, |settled, _| {
            let plan = &mut plans[settled.property];
            if let Some(decision) =
                settled.result.ok().and_then(|found| plan.learn(skeleton, found))
            {
                self.ledger.settle(settled.property, Ok(decision), settled.queries);
            }
        });
        !budget.is_spent()
    }
}
