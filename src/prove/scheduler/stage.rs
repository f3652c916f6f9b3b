//! The net that some goals are worked on, with the engines for that net. The goals move to a new
//! stage when those that are left allow a much smaller net.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::Options;
use crate::certificate::Trace;
use crate::model::Net;
use crate::prove::engines::{Context, Engine, Goal, Method, Profile};
use crate::prove::logic::predicate::Predicate;
use crate::prove::logic::{Invariant, Result};
use crate::prove::net::structure::Structure;
use crate::prove::proof::Proved;
use crate::prove::questions::Wanted;
use crate::prove::reduce::Chain;

/// A smaller net is quick anyway, and its traces and invariants read better as it was drawn.
const FEWEST_PLACES_TO_REDUCE: usize = 40;
/// A new stage forgets what engines have learnt, so it must keep at most this share of the places.
const WORTHWHILE_SHARE: f64 = 0.7;

/// An engine as the scheduler holds it.
pub struct StagedEngine {
    pub method: Method,
    pub profile: Profile,
    pub engine: Arc<dyn Engine>,
    /// The nanoseconds that its jobs have had since one of them last settled a goal.
    pub fruitless: AtomicU64,
}

pub struct Stage<'a> {
    pub original: &'a Net,
    chain: Arc<Chain>,
    pub context: Context<'a>,
    pub engines: Vec<Arc<StagedEngine>>,
    options: &'a Options,
}

/// A goal with the stage that it was made for.
#[derive(Clone)]
pub struct StagedGoal<'a> {
    pub goal: Arc<Goal>,
    pub stage: Arc<Stage<'a>>,
}

impl<'a> Stage<'a> {
    /// The first stage for these goals.
    pub fn new(original: &'a Net, goals: &[&Predicate], options: &'a Options) -> Self {
        Self::reduced(original, original.places.len(), goals, options).unwrap_or_else(|| {
            Self::on(original, Cow::Borrowed(original), Chain::default(), options)
        })
    }

    /// A stage for these goals alone, if it is worth leaving this one for.
    pub fn successor(&self, goals: &[&Predicate]) -> Option<Self> {
        Self::reduced(self.original, self.net().places.len(), goals, self.options)
    }

    fn reduced(
        original: &'a Net,
        size: usize,
        goals: &[&Predicate],
        options: &'a Options,
    ) -> Option<Self> {
        if !options.lemmas || size < FEWEST_PLACES_TO_REDUCE {
            return None;
        }
        let (chain, net) = Chain::new(original, goals)?;
        let is_worthwhile = net.places.len() as f64 <= WORTHWHILE_SHARE * size as f64;
        is_worthwhile.then(|| Self::on(original, Cow::Owned(net), chain, options))
    }

    fn on(original: &'a Net, net: Cow<'a, Net>, chain: Chain, options: &'a Options) -> Self {
        let staged = |method: Method| {
            method.engines().into_iter().map(move |engine| {
                Arc::new(StagedEngine {
                    method,
                    profile: engine.profile(),
                    engine,
                    fruitless: AtomicU64::new(0),
                })
            })
        };
        Self {
            original,
            chain: Arc::new(chain),
            context: Context::new(
                Structure::new(net, options.lemmas),
                options.lemmas,
                &options.sessions,
            ),
            engines: options.methods.iter().copied().flat_map(staged).collect(),
            options,
        }
    }

    pub fn net(&self) -> &Net {
        &self.context.structure.net
    }

    pub fn is_reduced(&self) -> bool {
        !self.chain.is_empty()
    }

    pub fn serves(&self, wanted: &Wanted) -> bool {
        self.chain.serves(&wanted.predicate)
    }

    /// A goal of the original net, as the engines are to see it.
    pub fn goal(
        self: &Arc<Self>,
        property: usize,
        wanted: Wanted,
        queries: &Arc<AtomicU64>,
    ) -> Result<StagedGoal<'a>> {
        let Wanted { subject, predicate: original } = wanted;
        let reduced = self.is_reduced().then(|| self.chain.goal(&original)).transpose()?;
        let mut reasons = Vec::new();
        let target =
            self.context.structure.simplify(reduced.as_ref().unwrap_or(&original), &mut reasons);
        let goal = Goal {
            property,
            subject,
            original,
            target,
            reasons,
            closed: Arc::default(),
            queries: queries.clone(),
        };
        Ok(StagedGoal { goal: Arc::new(goal), stage: self.clone() })
    }

    pub fn lift_trace(&self, trace: Trace) -> Result<Trace> {
        self.chain.lift(self.original, trace)
    }

    /// The proof of the goal in the original net, from an invariant that excludes its target.
    pub fn lift_invariant(&self, goal: &Goal, invariant: Invariant) -> Proved {
        // What entailment needs comes first, where the checker looks for it.
        let conjuncts = self
            .context
            .structure
            .complete(goal.reasons.iter().cloned().chain(invariant).collect());
        Proved { conjuncts, places: self.net().places.len(), chain: self.chain.clone() }
    }

    /// The proof of a goal that the structure of the net rules out.
    pub fn refutation_by_structure(&self, goal: &Goal) -> Option<Proved> {
        let is_refuted = goal.target.is(false) && self.options.methods.contains(&Method::STRUCTURE);
        is_refuted.then(|| self.lift_invariant(goal, Vec::new()))
    }
}
