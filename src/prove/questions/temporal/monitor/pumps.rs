//! The search for CTL knows no pumps. So a CTL formula that LTL can say is searched as LTL too.

use fastrand::Rng;

use super::super::LONGEST_PUMPED_RUN;
use super::super::lasso::{self, Evaluation};
use super::super::laws::Laws;
use super::super::search::Searcher;
use super::super::style::Style;
use crate::certificate::Story;
use crate::model::{Logic, TemporalQuestion};
use crate::prove::logic::Result;
use crate::prove::net::TokenGame;
use crate::smt::Budget;

/// The search has so many rounds, each with this fraction of the work of a first thorough one.
const ROUNDS: u64 = 12;
const ROUND_SHARE: u64 = 4;

/// A run that ends in a pump and breaks the formula, if a short search finds one.
pub fn counterexample(
    game: &TokenGame,
    question: &TemporalQuestion,
    budget: &Budget,
) -> Result<Option<Story>> {
    let (fairness, mut rng) = (&question.fairness, Rng::with_seed(game.seed));
    let laws = Laws::new(game.net, &question.formula, &mut |_, _| Ok(None))?;
    let mut searcher = Searcher::new(game.moves(), Logic::Ltl, laws, fairness, rng.u64(..))?;
    for _ in 0..ROUNDS {
        let (style, work) =
            (Style::draw(&mut rng, false), game.tuning.first_round_work / ROUND_SHARE);
        if searcher.round(style, work, Vec::new(), budget)?.is_some() {
            // The search for CTL needs no pump for this.
            break;
        }
        let (laws, run) = (&searcher.laws, &searcher.lasso.0);
        let run = &run[..run.len().min(LONGEST_PUMPED_RUN)];
        let Some(pumped) = lasso::with_pump(game, laws, fairness, run)? else { continue };
        let pumped = lasso::tidied(game, laws, fairness, pumped)?;
        let trace =
            |moves: &[u32]| game.trace(&Vec::from_iter(moves.iter().map(|&index| (index, 1))));
        let evaluation =
            Evaluation::new(game, laws, fairness, &pumped)?.filter(Evaluation::refutes);
        return Ok(evaluation.map(|evaluation| Story {
            trace: Some(trace(&pumped.0)),
            cycle: trace(&pumped.1).steps,
            sights: evaluation.sights(),
            ..Story::default()
        }));
    }
    Ok(None)
}
