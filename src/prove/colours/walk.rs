//! Walks on a coloured net, which needs no unfolding. Each is aimed at one target, and watches all.

use indexmap::IndexSet;

use super::game::Game;
use super::ledger::Ledger;
use super::plan::{Plan, Run};
use super::steer::Steering;
use crate::certificate::{Step, Trace};
use crate::coloured::{Result, Stop, Vocabulary};
use crate::model::Property;
use crate::prove::engines::Method;
use crate::prove::logic::contained;
use crate::prove::logic::sequence;
use crate::prove::scheduler::{Decision, Options};
use crate::smt::Budget;

const SHORTEST_WALK: u64 = 32;
/// The longest walk has this many steps, and this many more for each initial token.
const LONGEST_WALK: (u64, u64) = (20_000, 6);
/// A certificate has room for about so many steps.
const MOST_STEPS: u64 = 3_000_000;
const STEPS_BETWEEN_LOOKS: u64 = 64;

pub struct Walks<'a> {
    vocabulary: Vocabulary<'a>,
    properties: &'a [Property],
    ledger: &'a Ledger,
    is_allowed: bool,
    game: Game<'a>,
    steering: Steering<'a>,
    /// The steps of all walks so far. No walk is much longer, so that short runs are found first.
    steps: u64,
    /// By property: whether a walk has followed its hint.
    has_followed: Vec<bool>,
    turn: usize,
}

impl<'a> Walks<'a> {
    pub fn new(
        vocabulary: Vocabulary<'a>,
        properties: &'a [Property],
        options: &Options,
        ledger: &'a Ledger,
        seed: u64,
    ) -> Self {
        Self {
            vocabulary,
            properties,
            ledger,
            is_allowed: options.methods.contains(&Method::WALK),
            game: Game::new(vocabulary),
            steering: Steering::new(vocabulary.coloured, options.seed.unwrap_or(0) ^ seed << 32),
            steps: 0,
            has_followed: vec![false; properties.len()],
            turn: 0,
        }
    }

    /// Ends with the budget, or when no target is left.
    pub fn run(&mut self, plans: &mut [Plan], budget: &Budget) -> Result<()> {
        while self.is_allowed && !budget.is_spent() {
            let open: Vec<_> =
                self.ledger.open().filter(|&one| !plans[one].targets.is_empty()).collect();
            if open.is_empty() {
                break;
            }
            self.turn += 1;
            let focus = open[self.turn % open.len()];
            match contained(|| Ok(self.walk(plans, focus, open, budget))) {
                Ok(Ok(()) | Err(Stop::OutOfTime)) => {}
                Ok(Err(stop)) => return Err(stop),
                Err(panic) => {
                    self.is_allowed = false;
                    self.ledger.notice(format!("{} {panic}", Method::WALK));
                }
            }
        }
        Ok(())
    }

    fn draw_length(&mut self, hint: usize) -> u64 {
        let initial = &self.vocabulary.coloured.outline.initial_marking;
        let tokens =
            initial.iter().fold(0u64, |sum, tokens| sum.saturating_add(tokens.unsigned_abs()));
        let longest = tokens.saturating_mul(LONGEST_WALK.1).saturating_add(LONGEST_WALK.0);
        let longest = longest.min(MOST_STEPS).min(SHORTEST_WALK + self.steps / 2);
        let doublings = (longest / SHORTEST_WALK).ilog2();
        (longest >> self.steering.random.u32(..=doublings)) + (2 * hint as u64).min(MOST_STEPS)
    }

    fn walk(
        &mut self,
        plans: &mut [Plan],
        focus: usize,
        mut watched: Vec<usize>,
        budget: &Budget,
    ) -> Result<()> {
        let has_hint = !plans[focus].hint.is_empty();
        let is_hint_new = has_hint && !std::mem::replace(&mut self.has_followed[focus], true);
        let is_aimed = self.steering.begin(&plans[focus], is_hint_new);
        let length =
            self.draw_length(if self.steering.is_hinted() { plans[focus].hint.len() } else { 0 });
        // Some targets need one kind of firing for a while, and then another.
        let phase = (length >> self.steering.random.u32(..6)).max(1);
        self.game.restart(self.steering.order(), budget)?;
        for step in 0..length {
            self.steps += 1;
            for &property in &watched {
                self.watch(property, &mut plans[property])?;
            }
            if step.is_multiple_of(STEPS_BETWEEN_LOOKS) {
                watched.retain(|&property| self.ledger.is_open(property));
                if budget.is_spent() || watched.is_empty() || is_aimed && !watched.contains(&focus)
                {
                    break;
                }
            }
            if (step + 1).is_multiple_of(phase) {
                self.steering.draw_weights();
            }
            let plan = &plans[focus];
            let Some(target) = plan.targets.get(self.turn % plan.targets.len().max(1)) else {
                break;
            };
            let Some(transition) = self.steering.next(&self.game, plan, &target.formula) else {
                break;
            };
            self.game.fire(transition, self.steering.order(), budget)?;
        }
        Ok(())
    }

    /// Notes the targets that hold now, and gives the verdict once none is left.
    fn watch(&self, property: usize, plan: &mut Plan) -> Result<()> {
        let (game, before) = (&self.game, plan.targets.len());
        for target in
            plan.targets.extract_if(.., |target| game.satisfies(&target.formula) == Some(true))
        {
            let last = target
                .then
                .and_then(|transition| Some((transition, game.binding(transition)?.clone())));
            plan.runs.retain(|earlier| !game.run.starts_with(earlier));
            plan.runs.push(game.run.iter().cloned().chain(last).collect());
        }
        if plan.targets.is_empty() && before > 0 && self.ledger.is_open(property) {
            self.ledger.settle(property, Ok(self.decision(property, plan)?), 0);
        }
        Ok(())
    }

    /// The runs become traces of the net that has just their bindings.
    fn decision(&self, property: usize, plan: &Plan) -> Result<Decision> {
        let coloured = self.vocabulary.coloured;
        let mut bindings: IndexSet<_, rustc_hash::FxBuildHasher> =
            plan.runs.iter().flatten().collect();
        bindings.sort_by_key(|(transition, _)| *transition);
        let net = coloured.fragment_of(
            bindings.iter().map(|(transition, binding)| (*transition, &binding[..])),
        )?;
        let trace = |run: &Run| {
            let steps: Vec<_> =
                run.iter().filter_map(|one| bindings.get_index_of(&one)).map(Step::Fire).collect();
            Trace { steps: sequence::compress(&steps), ..Trace::default() }
        };
        let (verdict, proof) = plan.conclude(plan.runs.iter().map(trace).collect());
        let question = self.vocabulary.question(&self.properties[property].question, &net);
        Ok(Decision {
            verdict,
            proof,
            method: Method::WALK,
            solver: None,
            basis: Some(Box::new((net.into(), question))),
        })
    }
}
