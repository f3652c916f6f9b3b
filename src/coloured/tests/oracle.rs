//! Random symmetric nets as PNML, with a firing rule that shares nothing with the product.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

/// Class 0 is a cyclic enumeration, and class 1 the integers from 1. The variables are `x`, `y`, `z`.
const VARIABLES: [(&str, usize); 3] = [("x", 0), ("y", 0), ("z", 1)];
const SORTS: [&[usize]; 5] = [&[], &[0], &[1], &[0, 1], &[0, 0]];
const RELATIONS: [&str; 4] = ["equality", "inequality", "lessthan", "greaterthanorequal"];

/// By place and colour. No count is zero.
pub type Tokens = BTreeMap<(usize, Vec<usize>), i64>;

#[derive(Clone, Copy)]
enum Member {
    Constant(usize),
    /// With how many successors are taken.
    Variable(usize, usize),
    All,
}

/// Tuples with their counts. Those of the second list are subtracted.
type Term = [Vec<(i64, Vec<Member>)>; 2];

enum Guard {
    Compare(usize, &'static str, [Member; 2]),
    Not(Box<Guard>),
    Join(&'static str, Vec<Guard>),
}

struct Transition {
    guard: Option<Guard>,
    /// The input arcs, then the output arcs.
    arcs: [Vec<(usize, Term)>; 2],
}

pub struct RandomNet {
    sizes: [usize; 2],
    pub sorts: Vec<&'static [usize]>,
    markings: Vec<Term>,
    transitions: Vec<Transition>,
}

fn member(rng: &mut Rng, class: usize, size: usize, is_ground: bool) -> Member {
    match class {
        _ if is_ground || rng.u8(..5) == 0 => Member::Constant(rng.usize(..size)),
        0 => Member::Variable(rng.usize(..2), [0, 0, 0, 1, 2][rng.usize(..5)]),
        _ => Member::Variable(2, 0),
    }
}

fn operation(name: &str, operands: impl IntoIterator<Item = String>) -> String {
    let operands: String =
        operands.into_iter().map(|one| format!("<subterm>{one}</subterm>")).collect();
    format!("<{name}>{operands}</{name}>")
}

impl Guard {
    fn new(rng: &mut Rng, sizes: [usize; 2], depth: usize) -> Self {
        let class = rng.usize(..2);
        match rng.u8(..if depth == 0 { 1 } else { 6 }) {
            0..3 => Self::Compare(
                class,
                RELATIONS[rng.usize(..RELATIONS.len())],
                [(); 2].map(|()| member(rng, class, sizes[class], false)),
            ),
            3 => Self::Not(Self::new(rng, sizes, depth - 1).into()),
            _ => Self::Join(
                ["and", "or"][class],
                (0..2).map(|_| Self::new(rng, sizes, depth - 1)).collect(),
            ),
        }
    }
}

impl RandomNet {
    pub fn new(rng: &mut Rng) -> Self {
        let sizes = [rng.usize(2..=3), rng.usize(1..=2)];
        let sorts: Vec<_> =
            (0..rng.usize(2..=4)).map(|_| SORTS[rng.usize(..SORTS.len())]).collect();
        let term = |rng: &mut Rng, place: usize, is_ground: bool| -> Term {
            let counts = [1 + usize::from(rng.u8(..4) == 0), usize::from(rng.u8(..12) == 0)];
            counts.map(|count| {
                let tuple = |_| {
                    let one = |&class: &usize| match rng.u8(..if is_ground { 2 } else { 14 }) {
                        0 => Member::All,
                        _ => member(rng, class, sizes[class], is_ground),
                    };
                    let members = sorts[place].iter().map(one).collect();
                    (1 + i64::from(rng.u8(..8) == 0), members)
                };
                (0..count).map(tuple).collect()
            })
        };
        let marking =
            |place| if rng.u8(..3) > 0 { term(rng, place, true) } else { Term::default() };
        let markings = (0..sorts.len()).map(marking).collect();
        let transition = |_| Transition {
            guard: rng.bool().then(|| Guard::new(rng, sizes, 2)),
            arcs: [rng.usize(1..=2), 1 + usize::from(rng.u8(..5) == 0)].map(|count| {
                let places = rng.choose_multiple(0..sorts.len(), count);
                places.into_iter().map(|place| (place, term(rng, place, false))).collect()
            }),
        };
        let transitions = (0..sorts.len()).map(transition).collect();
        Self { sizes, sorts, markings, transitions }
    }

    pub fn transitions(&self) -> usize {
        self.transitions.len()
    }

    fn member_pnml(&self, class: usize, member: Member) -> String {
        match member {
            Member::All => format!("<all><usersort declaration='class{class}'/></all>"),
            Member::Constant(position) if class == 0 => {
                format!("<useroperator declaration='a{position}'/>")
            }
            Member::Constant(position) => format!(
                "<finiteintrangeconstant value='{}'><finiteintrange start='1' end='{}'/></finiteintrangeconstant>",
                position + 1,
                self.sizes[1]
            ),
            Member::Variable(variable, steps) => (0..steps)
                .fold(format!("<variable refvariable='{}'/>", VARIABLES[variable].0), |term, _| {
                    operation("successor", [term])
                }),
        }
    }

    fn term_pnml(&self, place: usize, term: &Term) -> String {
        let tuple = |(count, members): &(i64, Vec<Member>)| {
            let members = self.sorts[place]
                .iter()
                .zip(members)
                .map(|(&class, &one)| self.member_pnml(class, one));
            let colour = if members.len() == 0 {
                "<dotconstant/>".into()
            } else {
                operation("tuple", members)
            };
            operation("numberof", [format!("<numberconstant value='{count}'/>"), colour])
        };
        let [added, removed] =
            term.each_ref().map(|tuples| operation("add", tuples.iter().map(tuple)));
        let whole =
            if term[1].is_empty() { added } else { operation("subtract", [added, removed]) };
        format!("<structure>{whole}</structure>")
    }

    fn guard_pnml(&self, guard: &Guard) -> String {
        match guard {
            Guard::Compare(class, relation, sides) => {
                operation(relation, sides.map(|side| self.member_pnml(*class, side)))
            }
            Guard::Not(operand) => operation("not", [self.guard_pnml(operand)]),
            Guard::Join(word, operands) => {
                operation(word, operands.iter().map(|one| self.guard_pnml(one)))
            }
        }
    }

    /// `padding` gives `t0` a variable with so many values, which changes nothing but its size.
    pub fn pnml(&self, padding: usize) -> String {
        let constants: String =
            (0..self.sizes[0]).map(|at| format!("<feconstant id='a{at}' name='a{at}'/>")).collect();
        let mut text = format!(
            "<pnml><net id='n'><declaration><structure><declarations>\n<namedsort id='class0'><cyclicenumeration>{constants}</cyclicenumeration></namedsort>\n<namedsort id='class1'><finiteintrange start='1' end='{}'/></namedsort>\n<variabledecl id='w' name='w'><finiteintrange start='0' end='{padding}'/></variabledecl>\n",
            self.sizes[1]
        );
        for (name, class) in VARIABLES {
            text += &format!(
                "<variabledecl id='{name}' name='{name}'><usersort declaration='class{class}'/></variabledecl>\n"
            );
        }
        text += "</declarations></structure></declaration><page id='page'>\n";
        for (place, sort) in self.sorts.iter().enumerate() {
            let classes: String = sort
                .iter()
                .map(|class| format!("<usersort declaration='class{class}'/>"))
                .collect();
            let sort = if sort.is_empty() {
                "<dot/>".into()
            } else {
                format!("<productsort>{classes}</productsort>")
            };
            text += &format!("<place id='p{place}'><type><structure>{sort}</structure></type>");
            if !self.markings[place][0].is_empty() {
                text += &format!(
                    "<hlinitialMarking>{}</hlinitialMarking>",
                    self.term_pnml(place, &self.markings[place])
                );
            }
            text += "</place>\n";
        }
        for (index, transition) in self.transitions.iter().enumerate() {
            let w = "<variable refvariable='w'/>".to_owned();
            let padded = (index == 0 && padding > 0).then(|| operation("equality", [w.clone(), w]));
            let guards = transition.guard.iter().map(|guard| self.guard_pnml(guard)).chain(padded);
            let guard =
                Some(Vec::from_iter(guards)).filter(|guards| !guards.is_empty()).map(|guards| {
                    format!(
                        "<condition><structure>{}</structure></condition>",
                        operation("and", guards)
                    )
                });
            text +=
                &format!("<transition id='t{index}'>{}</transition>\n", guard.unwrap_or_default());
            for (arcs, [from, to]) in
                transition.arcs.iter().zip([["source", "target"], ["target", "source"]])
            {
                for (place, term) in arcs {
                    let label = self.term_pnml(*place, term);
                    text += &format!(
                        "<arc id='{from}{place}-{index}' {from}='p{place}' {to}='t{index}'><hlinscription>{label}</hlinscription></arc>\n"
                    );
                }
            }
        }
        text + "</page></net></pnml>"
    }

    fn values(&self, class: usize, member: Member, binding: [usize; 3]) -> Vec<usize> {
        match member {
            Member::Constant(position) => vec![position],
            Member::Variable(variable, steps) => {
                vec![(binding[variable] + steps) % self.sizes[class]]
            }
            Member::All => (0..self.sizes[class]).collect(),
        }
    }

    fn tokens(&self, place: usize, term: &Term, binding: [usize; 3]) -> Tokens {
        let mut tokens = Tokens::new();
        for (tuples, sign) in term.iter().zip([1, -1]) {
            for (count, members) in tuples {
                let mut colours = vec![Vec::new()];
                for (&class, &member) in self.sorts[place].iter().zip(members) {
                    let values = self.values(class, member, binding);
                    let longer = |start: &Vec<usize>| {
                        Vec::from_iter(values.iter().map(|&one| [&start[..], &[one]].concat()))
                    };
                    colours = colours.iter().flat_map(longer).collect();
                }
                colours
                    .into_iter()
                    .for_each(|colour| *tokens.entry((place, colour)).or_default() += sign * count);
            }
        }
        tokens.retain(|_, count| *count > 0);
        tokens
    }

    fn holds(&self, guard: &Guard, binding: [usize; 3]) -> bool {
        match guard {
            Guard::Compare(class, relation, sides) => {
                let [left, right] = sides.map(|side| self.values(*class, side, binding)[0]);
                let results = [left == right, left != right, left < right, left >= right];
                results[RELATIONS.iter().position(|one| one == relation).unwrap()]
            }
            Guard::Not(operand) => !self.holds(operand, binding),
            Guard::Join("and", operands) => operands.iter().all(|one| self.holds(one, binding)),
            Guard::Join(_, operands) => operands.iter().any(|one| self.holds(one, binding)),
        }
    }

    pub fn initial(&self) -> Tokens {
        self.markings
            .iter()
            .enumerate()
            .flat_map(|(place, term)| self.tokens(place, term, [0; 3]))
            .collect()
    }

    pub fn successors(&self, transition: usize, marking: &Tokens) -> BTreeSet<Tokens> {
        let (Transition { guard, arcs }, [a, b]) = (&self.transitions[transition], self.sizes);
        let fire = |binding| {
            let mut after = marking.clone();
            for (arcs, sign) in arcs.iter().zip([-1, 1]) {
                for (colour, count) in
                    arcs.iter().flat_map(|(place, term)| self.tokens(*place, term, binding))
                {
                    *after.entry(colour).or_default() += sign * count;
                }
                after.values().all(|count| *count >= 0).then_some(())?;
            }
            after.retain(|_, count| *count > 0);
            guard.as_ref().is_none_or(|guard| self.holds(guard, binding)).then_some(after)
        };
        (0..a * a * b).map(|code| [code % a, code / a % a, code / a / a]).filter_map(fire).collect()
    }

    /// Some reachable markings, and whether they are all.
    pub fn reachable(&self, from: &Tokens) -> (BTreeSet<Tokens>, bool) {
        let (mut seen, mut pending) = (BTreeSet::from([from.clone()]), vec![from.clone()]);
        while seen.len() < 60 {
            let Some(marking) = pending.pop() else { break };
            let next = (0..self.transitions()).flat_map(|one| self.successors(one, &marking));
            pending.extend(next.filter(|next| seen.insert(next.clone())));
        }
        (seen, pending.is_empty())
    }

    /// The id that the manual gives a colour of a place.
    pub fn id(&self, place: usize, colour: &[usize]) -> String {
        let name = |(&class, position): (&usize, &usize)| match class {
            0 => format!("a{position}"),
            _ => (position + 1).to_string(),
        };
        let names: Vec<_> = self.sorts[place].iter().zip(colour).map(name).collect();
        if names.is_empty() {
            format!("p{place}")
        } else {
            format!("p{place}({})", names.join(","))
        }
    }
}
