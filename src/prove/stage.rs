//! The net that the methods work on, with all that they share about it. A run starts a new stage
//! when the goals that are left allow a much smaller net.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, OnceLock};

use super::backward::Closure;
use super::predicate::Predicate;
use super::reduction::Reduction;
use super::render::Proved;
use super::state_equation::StateEquation;
use super::structure::{Invariant, Structure};
use super::walk::Moves;
use super::{Context, Options, Result};
use crate::certificate::Trace;
use crate::model::Net;

/// A smaller net is quick anyway, and its traces and invariants read better as it was drawn.
const FEWEST_PLACES_TO_REDUCE: usize = 40;
/// A new stage forgets what methods have learnt, so it must keep at most this share of the places.
const WORTHWHILE_SHARE: f64 = 0.7;

pub struct Stage<'a> {
    pub original: &'a Net,
    /// `None` where the methods work on the original.
    reduction: Option<Arc<Reduction>>,
    pub context: Context<'a>,
    pub state_equation: StateEquation,
    pub closure: OnceLock<Mutex<Closure>>,
    moves: OnceLock<Moves>,
}

impl<'a> Stage<'a> {
    pub fn unreduced(net: &'a Net, options: &'a Options) -> Self {
        Self::new(net, Cow::Borrowed(net), None, options)
    }

    fn new(
        original: &'a Net,
        net: Cow<'a, Net>,
        reduction: Option<Arc<Reduction>>,
        options: &'a Options,
    ) -> Self {
        let context = Context { structure: Structure::new(net, options.lemmas), options };
        let (state_equation, closure, moves) = Default::default();
        Self { original, reduction, context, state_equation, closure, moves }
    }

    /// A stage for these goals alone, if it is worth leaving this one for.
    pub fn successor<'g>(&self, goals: impl Iterator<Item = &'g Predicate>) -> Option<Self> {
        let (options, size) = (self.context.options, self.net().places.len());
        if !options.lemmas || size < FEWEST_PLACES_TO_REDUCE {
            return None;
        }
        let reduction = Reduction::new(self.original, goals);
        if reduction.size() as f64 > WORTHWHILE_SHARE * size as f64 {
            return None;
        }
        let net = reduction.net(self.original).ok()?;
        Some(Self::new(self.original, Cow::Owned(net), Some(Arc::new(reduction)), options))
    }

    pub fn net(&self) -> &Net {
        &self.context.structure.net
    }

    pub fn moves(&self) -> &Moves {
        self.moves.get_or_init(|| Moves::of_net(&self.context.structure))
    }

    /// A goal of the original net, as the methods are to see it, with the reasons for that.
    pub fn target(&self, goal: &Predicate) -> Result<(Predicate, Invariant)> {
        let reduced = self.reduction.as_ref().map(|reduction| reduction.goal(goal)).transpose()?;
        let mut reasons = Vec::new();
        Ok((
            self.context.structure.simplify(reduced.as_ref().unwrap_or(goal), &mut reasons),
            reasons,
        ))
    }

    pub fn lift_trace(&self, trace: Trace) -> Result<Trace> {
        match &self.reduction {
            Some(reduction) => reduction.lift(self.original, &trace),
            None => Ok(trace),
        }
    }

    pub fn lift_invariant(&self, invariant: Invariant) -> Proved {
        Proved {
            conjuncts: self.context.structure.complete(invariant),
            reduction: self.reduction.clone(),
        }
    }
}
