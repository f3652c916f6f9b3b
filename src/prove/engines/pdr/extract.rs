//! Keeps the lemmas that the proof uses. This proves the result once more, on a new session and
//! with confirmed cores, so a faulty core during the search cannot become a verdict.

use std::sync::Arc;

use indexmap::IndexSet;

use super::cube::Cube;
use super::queries::Queries;
use crate::prove::logic::Invariant;
use crate::prove::logic::predicate::Predicate;
use crate::prove::logic::{Result, Setback};
use crate::smt::SolverError;

pub fn needed_lemmas(
    mut queries: Queries,
    cubes: &[Cube],
    lemmas: &[Arc<Invariant>],
) -> Result<Invariant> {
    let clauses = cubes.iter().map(|cube| vec![cube.to_predicate().negated()]);
    let candidates: Vec<Invariant> =
        clauses.chain(lemmas.iter().map(|lemma| lemma.to_vec())).collect();
    let names: Vec<_> = candidates
        .iter()
        .map(|candidate| queries.assumable(&Predicate::And(candidate.clone())))
        .collect();
    let mut needed = IndexSet::new();
    let refute = |queries: &mut Queries, needed: &mut IndexSet<usize>| {
        // The lemmas already needed come first, so that the solver prefers them.
        let order: IndexSet<_> = needed.iter().copied().chain(0..names.len()).collect();
        let assumptions: Vec<_> = order.iter().map(|&index| names[index].clone()).collect();
        if queries.session.is_satisfiable(&assumptions)? {
            return Err(Setback::Solver(SolverError::Faulty(
                "answers that contradict one another".into(),
            )));
        }
        needed
            .extend(queries.session.confirmed_core(&assumptions)?.into_iter().map(|at| order[at]));
        queries.session.pop();
        Ok(())
    };
    let goal = queries.goal;
    let feared = queries.term(&goal.target);
    queries.session.push();
    queries.session.assert(feared);
    refute(&mut queries, &mut needed)?;
    let mut next = 0;
    while let Some(&index) = needed.get_index(next) {
        if let Some(cube) = cubes.get(index) {
            let (switches, ..) = queries.push_entry(cube, &[])?;
            switches.iter().for_each(|switch| queries.session.assert(switch));
            refute(&mut queries, &mut needed)?;
        }
        next += 1;
    }
    Ok(needed.into_iter().flat_map(|index| candidates[index].clone()).collect())
}
