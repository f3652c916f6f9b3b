//! Each obligation as a file of its own that any solver answers with `unsat`. The files hold the
//! whole invariant, so they do not rest on the shortcuts of `rules`.

use std::path::Path;

use super::obligation::{Obligation, Obligations};
use super::{Rejection, Result, on_time, print};
use crate::certificate::{Variable, file_stem, percent_encode};
use crate::smt::Budget;

pub fn write(
    obligations: &Obligations,
    folder: &Path,
    property: &str,
    budget: &Budget,
) -> Result<()> {
    let net = obligations.net;
    let invariant = print::term(&obligations.terms, obligations.invariant)?;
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
            format!("(set-logic {})", obligations.logic.name()),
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
        lines.extend(implication.assumes_invariant.then(|| format!("(assert {invariant})")));
        lines.extend([obligations.refutation(&implication)?, "(check-sat)\n".to_owned()]);
        let path = folder.join(format!("{}.{name}.smt2", file_stem(property)));
        std::fs::write(&path, lines.join("\n"))
            .map_err(|error| Rejection::Unwritable(format!("{}: {error}", path.display())))?;
    }
    Ok(())
}

/// Names stay inside the comment, whatever they hold.
fn comment(text: &str) -> String {
    format!(
        "; {}",
        percent_encode(text, |character| character.is_control() || !character.is_ascii())
    )
}
