//! Takes the invariant out of a file that the paper's tool, SMPT, writes with `--export-proof`.
//! The obligations in that file are ignored: the checker builds its own. A misreading here is
//! harmless, since whatever invariant comes out is then checked.

use super::definition::{Definition, Invariant};
use super::parts::Variable;
use super::sexp::{Commands, Kind, Malformed, Meter, Sexp};
use crate::model::{Net, Nodes};

/// Such a file starts with one of these commands, and has none of our `set-info`.
pub fn recognise(text: &str, meter: Meter) -> bool {
    let first = Commands::new(text).next(meter).ok().flatten();
    let head = first.as_ref().and_then(|command| command.list().ok()?.first());
    head.is_some_and(|head| head.is("set-logic") || head.is("declare-const"))
        && !text.contains("set-info")
}

pub fn read<'a>(text: &'a str, net: &Net, meter: Meter) -> Result<Invariant<'a>, Malformed> {
    let mut commands = Commands::new(text);
    let (mut places, mut last_assertion) = (Vec::new(), None);
    while let Some(command) = commands.next(meter)? {
        match command.list()? {
            [head, name, ..] if head.is("define-fun") && name.is("cert") => {
                return from_definition(Definition::new(command)?, text.len(), net, meter);
            }
            // `p@1` is the next marking, which the invariant does not mention.
            [head, name, sort] if head.is("declare-const") && name.symbol()?.ends_with("@0") => {
                places.push(list(name.offset, vec![name.clone(), sort.clone()]));
            }
            [head, term] if head.is("assert") => last_assertion = Some(term.clone()),
            _ => {}
        }
    }
    // Its PDR exports the negation of the invariant as the last assertion.
    let Some(negation) = last_assertion else {
        return Malformed::at(0, "this exported proof holds no invariant");
    };
    let offset = negation.offset;
    let symbol = |name| Sexp { kind: Kind::Symbol(name), offset };
    let body = list(offset, vec![symbol("not"), negation]);
    from_definition(
        Definition {
            name: symbol("cert"),
            parameters: list(offset, places),
            sort: symbol("Bool"),
            body,
        },
        text.len(),
        net,
        meter,
    )
}

fn from_definition<'a>(
    mut definition: Definition<'a>,
    text_bytes: usize,
    net: &Net,
    meter: Meter,
) -> Result<Invariant<'a>, Malformed> {
    spell_out_negatives(&mut definition.body);
    let mut arguments =
        definition.arguments(|name| find(&net.places, name, meter).map(Variable::Tokens))?;
    // Its state equation says that some firing counts exist. Ours are such counts, and with them
    // the invariant needs no quantifier.
    if let Ok([head, counts, body]) = definition.body.list()
        && head.is("exists")
    {
        let counted = Definition { parameters: counts.clone(), ..definition.clone() };
        if let Ok(firings) =
            counted.arguments(|name| find(&net.transitions, name, meter).map(Variable::Firings))
        {
            arguments.extend(firings);
            let parameters =
                list(counts.offset, [definition.parameters.list()?, counts.list()?].concat());
            definition = Definition { parameters, body: body.clone(), ..counted };
        }
    }
    Ok(Invariant { definitions: vec![definition], main: 0, arguments, text_bytes })
}

/// That tool writes `-2`, which in SMT-LIB is a symbol and not a number.
fn spell_out_negatives(term: &mut Sexp) {
    let offset = term.offset;
    match &mut term.kind {
        Kind::List(items) => items.iter_mut().for_each(spell_out_negatives),
        Kind::Symbol(name) => {
            if let Some(digits) =
                name.strip_prefix('-').filter(|digits| digits.parse::<u128>().is_ok())
            {
                *term = list(
                    offset,
                    [Kind::Symbol("-"), Kind::Numeral(digits)]
                        .map(|kind| Sexp { kind, offset })
                        .into(),
                );
            }
        }
        _ => {}
    }
}

fn list(offset: usize, items: Vec<Sexp<'_>>) -> Sexp<'_> {
    Sexp { kind: Kind::List(items.into()), offset }
}

/// That tool goes by display names, and writes `#` and `,` as `.`.
fn find(nodes: &Nodes, symbol: &str, meter: Meter) -> Option<usize> {
    meter.count(nodes.len(), 0).ok()?;
    let name = symbol.strip_suffix("@0").unwrap_or(symbol);
    let spelling =
        |node| nodes.display_name(node).unwrap_or(nodes.id(node)).replace(['#', ','], ".");
    let exact = nodes.find(name);
    exact
        .filter(|&node| spelling(node) == name)
        .or_else(|| nodes.all().find(|&node| spelling(node) == name))
        .or(exact)
}
