//! The net that some goals are worked on, with the engines for that net. The goals move to a new
//! stage when those that are left allow a much smaller net.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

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
/// A new stage forgets what engines have learnt, so it must keep less than this share of the places
/// or of the transitions.
const WORTHWHILE_SHARE: f64 = 0.7;

/// An engine as the scheduler holds it.
pub struct StagedEngine {
    pub method: Method,
    pub profile: Profile,
    pub engine: Arc<dyn Engine>,
    /// The nanoseconds that its jobs have had since one of them last settled a goal.
    pub fruitless: AtomicU64,
    /// The nanoseconds of the slice in which it last did so, if that was by a proof.
    pub last_proof: AtomicU64,
    /// One of its jobs has panicked, so what they share cannot be trusted.
    pub is_broken: AtomicBool,
}

pub struct Stage<'a> {
    /// The net as it was drawn, but started from `start` if that is given.
    pub original: Cow<'a, Net>,
    start: Option<Arc<[i64]>>,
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
    /// The first stage for these goals, which all have this start. `others` are the open stages.
    pub fn new(
        net: &'a Net,
        start: Option<Arc<[i64]>>,
        goals: &[&Predicate],
        others: &[Arc<Self>],
        options: &'a Options,
    ) -> Self {
        let original = start
            .as_ref()
            .map_or(Cow::Borrowed(net), |start| Cow::Owned(net.starting_at(start.to_vec())));
        let (chain, net) = match Self::reduced(&original, net, goals, options) {
            Some((chain, reduced)) => (chain, Cow::Owned(reduced)),
            None => (Chain::default(), original.clone()),
        };
        let kin = others.iter().find(|other| other.start == start);
        let stage = Self::on(original, start, net, chain, options);
        if let Some(kin) = kin { stage.inheriting(kin) } else { stage }
    }

    /// A stage for these goals alone, if it is worth leaving this one for.
    pub fn successor(&self, goals: &[&Predicate]) -> Option<Self> {
        let (chain, net) = Self::reduced(&self.original, self.net(), goals, self.options)?;
        let (original, start) = (self.original.clone(), self.start.clone());
        Some(Self::on(original, start, Cow::Owned(net), chain, self.options).inheriting(self))
    }

    /// Takes over the engines that work on the original net, from a stage with the same start.
    fn inheriting(mut self, kin: &Self) -> Self {
        for (own, theirs) in self.engines.iter_mut().zip(&kin.engines) {
            if theirs.engine.works_on_original() {
                *own = theirs.clone();
            }
        }
        self
    }

    fn reduced(
        original: &Net,
        current: &Net,
        goals: &[&Predicate],
        options: &Options,
    ) -> Option<(Chain, Net)> {
        if !options.lemmas || current.places.len() < FEWEST_PLACES_TO_REDUCE || goals.is_empty() {
            return None;
        }
        let is_fewer = |kept: usize, all: usize| (kept as f64) < WORTHWHILE_SHARE * all as f64;
        Chain::new(original, goals).filter(|(_, net)| {
            is_fewer(net.places.len(), current.places.len())
                || is_fewer(net.transitions.len(), current.transitions.len())
        })
    }

    fn on(
        original: Cow<'a, Net>,
        start: Option<Arc<[i64]>>,
        net: Cow<'a, Net>,
        chain: Chain,
        options: &'a Options,
    ) -> Self {
        let staged = |method: Method| {
            method.engines().into_iter().map(move |engine| {
                Arc::new(StagedEngine {
                    method,
                    profile: engine.profile(),
                    engine,
                    fruitless: AtomicU64::new(0),
                    last_proof: AtomicU64::new(0),
                    is_broken: AtomicBool::new(false),
                })
            })
        };
        Self {
            original,
            start,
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
        self.start == wanted.start && self.chain.serves(&wanted.predicate)
    }

    /// A goal of the original net, as the engines are to see it.
    pub fn goal(
        self: &Arc<Self>,
        property: usize,
        wanted: Wanted,
        queries: &Arc<AtomicU64>,
    ) -> Result<StagedGoal<'a>> {
        let Wanted { subject, predicate: original, .. } = wanted;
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
        self.chain.lift(&self.original, trace)
    }

    /// The proof of the goal in the original net, from an invariant that excludes its target.
    pub fn lift_invariant(&self, goal: &Goal, invariant: Invariant) -> Proved {
        let conjuncts = goal.reasons.iter().cloned().chain(invariant).collect();
        Proved::new(&self.context.structure, conjuncts, self.chain.clone())
    }

    /// The proof of a goal that the structure of the net rules out.
    pub fn refutation_by_structure(&self, goal: &Goal) -> Option<Proved> {
        let is_refuted = goal.target.is(false) && self.options.methods.contains(&Method::STRUCTURE);
        is_refuted.then(|| self.lift_invariant(goal, Vec::new()))
    }
}
