//! Settles an invariant's obligations: the kernel goes first, and solvers get what it leaves open.
//! A counterexample, whoever offers it, is believed only after we have evaluated it ourselves.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use num_bigint::BigInt;

use super::kernel::{self, Case, Claim, Refutation};
use super::obligation::{Implication, Obligation, Obligations, Values};
use super::search::{Refuter, SearchResult};
use super::solvers::Panel;
use super::term::{Term, TermId};
use super::{Checker, Consult, Record, Rejection, Result, invalid, on_time, spend};

/// Where a solver could take over, the search may spend this much on the cases of an invariant
/// that it then fails to refute.
const PATIENCE: Duration = Duration::from_secs(2);
/// Solvers are slow on a property with more operands than this, so they give no second opinion on
/// those of its conjuncts that bounds alone settle.
const MANY_OPERANDS: usize = 50;

pub fn all(checker: &Checker, obligations: &Obligations, records: &mut Vec<Record>) -> Result<()> {
    let mut panel = Panel::new(checker, obligations);
    let mut attempt = Attempt::new(obligations, panel.has_solvers());
    let open = match attempt.run() {
        Ok(open) => open,
        Err(rejection) => {
            return Err(attempt.rejected(rejection, checker.consult, &mut panel, records));
        }
    };
    let mut asked = BTreeMap::<Obligation, Vec<TermId>>::new();
    let doubted = attempt.doubted.iter().filter(|_| checker.consult == Consult::AlsoForSearches);
    for claim in open.iter().chain(doubted).collect::<BTreeSet<_>>() {
        asked.entry(claim.obligation).or_default().push(claim.conjunct);
    }
    let open: BTreeSet<_> = open.iter().map(|claim| claim.obligation).collect();
    for obligation in obligations.all() {
        let conclusions = asked.remove(&obligation);
        if conclusions.is_none() && checker.consult != Consult::ForEverything {
            records.push(attempt.record(obligation, Some(true)));
            continue;
        }
        let mut implication = obligations.implication(obligation);
        if let Some(conclusions) = conclusions.filter(|_| checker.consult != Consult::ForEverything)
        {
            implication.conclusions = conclusions;
        }
        panel.ask(&implication, !open.contains(&obligation), records)?;
    }
    panel.dismiss()
}

/// The kernel's run over one invariant, with the search that serves it.
struct Attempt<'a> {
    obligations: &'a Obligations<'a>,
    has_solvers: bool,
    is_property_wide: bool,
    /// What is left of the patience.
    patience: Duration,
    /// The claims that took more than plain arithmetic, on which a second opinion is worth most.
    doubted: BTreeSet<Claim>,
    times: BTreeMap<Obligation, Duration>,
    last_look: Instant,
    /// The obligation that a counterexample was confirmed for.
    failed: Option<Obligation>,
}

impl<'a> Attempt<'a> {
    fn new(obligations: &'a Obligations<'a>, has_solvers: bool) -> Self {
        let Obligations { terms, property, .. } = obligations;
        let operands = terms[*property].operands().len().max(terms.conjuncts(*property).len());
        Self {
            obligations,
            has_solvers,
            is_property_wide: operands > MANY_OPERANDS
                && matches!(terms[*property], Term::And(_) | Term::Or(_)),
            patience: PATIENCE,
            doubted: BTreeSet::new(),
            times: BTreeMap::new(),
            last_look: Instant::now(),
            failed: None,
        }
    }

    /// The claims that stay open.
    fn run(&mut self) -> Result<BTreeSet<Claim>> {
        let (obligations, mut open) = (self.obligations, BTreeSet::new());
        if !self.evaluate_initiality()? {
            let search = &mut Refuter::default();
            open = kernel::initiality(obligations, &mut |case| self.refute(search, case))?;
        }
        if !self.is_property_wide {
            let conjunct = obligations.property;
            self.doubted.insert(Claim { obligation: Obligation::Entailment, conjunct });
        }
        let search = &mut Refuter::default();
        open.append(&mut kernel::consequences(obligations, &mut |case| self.refute(search, case))?);
        on_time(obligations.budget).map(|()| open)
    }

    /// Says whether evaluation has shown initiality, which needs one initial marking and no quantifier.
    fn evaluate_initiality(&mut self) -> Result<bool> {
        let Some(values) = self.obligations.only_initial_values() else { return Ok(false) };
        let is_evaluated =
            self.evaluate(&self.obligations.implication(Obligation::Initiality), &values)?;
        self.charge(Obligation::Initiality);
        Ok(is_evaluated)
    }

    /// Rejects the certificate if the implication fails at these values. Says whether it holds there.
    fn evaluate(&mut self, implication: &Implication, values: &Values) -> Result<bool> {
        let fails = self.obligations.fails_at(implication, values)?;
        if fails == Some(true) {
            self.failed = Some(implication.obligation);
            return invalid(self.obligations.failure(implication.obligation, values));
        }
        Ok(fails.is_some())
    }

    /// Counts the time since the last call for an obligation, and returns it.
    fn charge(&mut self, obligation: Obligation) -> Duration {
        let now = Instant::now();
        let time = now - std::mem::replace(&mut self.last_look, now);
        *self.times.entry(obligation).or_default() += time;
        time
    }

    fn refute(&mut self, search: &mut Refuter, case: &Case) -> Result<Refutation> {
        let (budget, claim) = (self.obligations.budget, case.claim);
        let patience = || budget.within(self.has_solvers.then_some(self.patience));
        let (refutation, outcome) = search.refute(case.facts, case.supposed, patience);
        let time = self.charge(claim.obligation);
        // Cases differ in cost by a factor of millions, so each nanosecond counts as a step.
        spend(budget, time.as_nanos().try_into().unwrap_or(usize::MAX))?;
        let is_plain = match (claim.obligation, &outcome) {
            (Obligation::Entailment, _) if !self.is_property_wide => true,
            (Obligation::Entailment, SearchResult::Glanced | SearchResult::Propagated) => true,
            (Obligation::Inductiveness(_), SearchResult::Glanced) => case.is_linear,
            _ => false,
        };
        if !is_plain {
            self.doubted.insert(claim);
        }
        match outcome {
            SearchResult::Solution(solution) => self.try_counterexample(case, &solution)?,
            SearchResult::GaveUp => self.patience = self.patience.saturating_sub(time),
            _ => {}
        }
        Ok(refutation)
    }

    fn try_counterexample(&mut self, case: &Case, solution: &[i128]) -> Result<()> {
        let implication = self.obligations.implication(case.claim.obligation);
        let variables =
            &self.obligations.variables | &self.obligations.other_variables(&implication);
        let value = |variable| {
            case.variables.get(&variable).map_or(BigInt::ZERO, |&id| solution[id].into())
        };
        let values = variables.into_iter().map(|variable| (variable, value(variable))).collect();
        self.evaluate(&implication, &values).map(drop)
    }

    fn record(&self, obligation: Obligation, holds: Option<bool>) -> Record {
        let time = self.times.get(&obligation).copied().unwrap_or_default();
        Record { obligation, transition: None, solver: None, is_second_opinion: false, holds, time }
    }

    /// Where the kernel's run has met a counterexample, solvers that were named are still asked.
    fn rejected(
        &self,
        rejection: Rejection,
        consult: Consult,
        panel: &mut Panel,
        records: &mut Vec<Record>,
    ) -> Rejection {
        let (Some(obligation), Rejection::Invalid(reason)) = (self.failed, &rejection) else {
            return rejection;
        };
        records.push(self.record(obligation, Some(false)));
        if consult == Consult::ForWhatIsLeft {
            return rejection;
        }
        Rejection::Invalid(format!(
            "{reason}{}",
            panel.dissent(&self.obligations.implication(obligation), records)
        ))
    }
}
