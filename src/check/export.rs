//! Each obligation as a file of its own that any solver answers with `unsat`. The files hold the
//! whole invariant, so they do not rest on the shortcuts of `rules`.

use std::path::Path;

use super::obligation::{Implication, Obligation, Obligations};
use super::{Rejection, Result, on_time, print};
use crate::certificate::{Variable, file_stem, percent_encode};
use crate::smt::Logic;

pub fn write(obligations: &Obligations, folder: &Path, property: &str) -> Result<()> {
    let Obligations { net, budget, .. } = obligations;
    // Under a quantifier, `div` and `mod` cannot be defined away, and LIA does not have them.
    let logic = if obligations.logic == Logic::Integers { "QF_LIA" } else { "NIA" };
    for obligation in obligations.all() {
        on_time(budget)?;
        let (name, meaning) = match obligation {
            Obligation::Inductiveness(transition) => (
                format!("inductiveness-{transition}"),
                "The invariant holds, the transition is enabled, and the invariant fails after it.",
            ),
            Obligation::Initiality => {
                ("initiality".into(), "The marking is initial, and the invariant fails.")
            }
            _ => ("entailment".into(), "The invariant holds, and the marking is not safe."),
        };
        let implication = obligations.implication(obligation);
        let mut lines = vec![
            comment(&format!("Property {property}: {}.", obligation.describe(net))),
            comment("The obligation holds if a solver answers unsat."),
            format!("(set-logic {logic})"),
        ];
        for &variable in obligations.variables.union(&obligations.other_variables(&implication)) {
            let meaning = match variable {
                Variable::Tokens(place) => format!("tokens in {}", net.places.id(place)),
                Variable::Firings(transition) => {
                    format!("firings of {}", net.transitions.id(transition))
                }
            };
            lines.push(format!("{} {}", print::declaration(variable), comment(&meaning)));
        }
        lines.push(comment(meaning));
        lines.extend(assertions(obligations, &implication)?);
        lines.push("(check-sat)\n".to_owned());
        let path = folder.join(format!("{}.{name}.smt2", file_stem(property)));
        std::fs::write(&path, lines.join("\n"))
            .map_err(|error| Rejection::Unwritable(format!("{}: {error}", path.display())))?;
    }
    Ok(())
}

fn assertions(obligations: &Obligations, implication: &Implication) -> Result<Vec<String>> {
    let Obligations { terms, invariant, budget, .. } = obligations;
    let (mut lines, unmoved) = (Vec::new(), Default::default());
    let mut assert = |terms, root, shift, prefix, holds: bool| {
        let (definitions, term) = match obligations.logic {
            Logic::Integers => print::standard(terms, root, shift, prefix, budget)?,
            _ => (Vec::new(), print::shifted(terms, root, shift, budget)?),
        };
        lines.extend(definitions);
        lines.push(if holds {
            format!("(assert {term})")
        } else {
            format!("(assert (not {term}))")
        });
        Ok::<_, Rejection>(())
    };
    if implication.assumes_invariant {
        assert(terms, *invariant, &unmoved, "before", true)?;
    }
    assert(&implication.premise, implication.premise_root, &unmoved, "given", true)?;
    let [conclusion] = implication.conclusions[..] else {
        unreachable!("an obligation has one conclusion until a shortcut splits it")
    };
    assert(terms, conclusion, &implication.shift, "after", false)?;
    Ok(lines)
}

/// Names stay inside the comment, whatever they hold.
fn comment(text: &str) -> String {
    format!(
        "; {}",
        percent_encode(text, |character| character.is_control() || !character.is_ascii())
    )
}
