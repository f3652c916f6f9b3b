//! Evidence, and its text.
//!
//! | File | Job |
//! |---|---|
//! | this one | evidence as a certificate |
//! | `show` | the same for people |
//! | `horn` | a property for Horn-clause solvers |

mod horn;
mod show;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::logic::Invariant;
use super::logic::predicate::Predicate;
use super::reduce::Chain;
use crate::certificate::{self, Evidence, InvariantText, TooLarge, Variable};
use crate::model::{Net, Verdict};
use crate::smt::text;
pub use horn::horn_clauses;

/// A larger invariant is not for reading, so every variable gets a short name.
const MAX_SPELT_USES: usize = 20_000;

pub struct Proof(pub Evidence<Proved>);

impl Proof {
    pub fn certificate(
        &self,
        net: &Net,
        property: &str,
        verdict: Verdict,
    ) -> Result<String, TooLarge> {
        certificate::write(net, property, verdict, &self.0, |invariant| invariant.text(net))
    }
}

/// An inductive invariant of the original net, in the variables of the net that it was found on.
#[derive(Default)]
pub struct Proved {
    pub conjuncts: Invariant,
    /// How many places that net has, and how it stands for the original.
    pub places: usize,
    pub chain: Arc<Chain>,
}

impl Proved {
    /// The sum that a variable stands for.
    fn meaning(&self, index: usize) -> Vec<(Variable, i64)> {
        self.chain.meaning(
            index.checked_sub(self.places).map_or(Variable::Tokens(index), Variable::Firings),
        )
    }

    fn text(&self, net: &Net) -> InvariantText {
        let (mut text, mut names) = (InvariantText::default(), FxHashMap::default());
        let uses: Vec<_> = self.conjuncts.iter().flat_map(Predicate::variables).collect();
        for &index in &uses {
            names.entry(index).or_insert_with(|| {
                let meaning = self.meaning(index);
                text.parameters.extend(meaning.iter().map(|&(variable, _)| variable));
                if let [(variable, 1)] = meaning[..]
                    && uses.len() <= MAX_SPELT_USES
                {
                    return variable.symbol(net);
                }
                let terms =
                    meaning.iter().map(|&(variable, weight)| (weight, variable.symbol(net)));
                let name = format!("s{}", text.sums.len());
                text.sums.push((name.clone(), text::sum(terms, 0)));
                name
            });
        }
        let name = |index| String::clone(&names[&index]);
        InvariantText {
            conjuncts: self.conjuncts.iter().map(|conjunct| conjunct.to_smt(&name)).collect(),
            ..text
        }
    }
}
