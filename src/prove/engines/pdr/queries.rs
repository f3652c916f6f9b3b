//! PDR's questions to the solver. Frame i stands behind the symbol `f<i>`, which implies the next.

use std::collections::BTreeSet;

use super::cube::Cube;
use crate::model::{AdditiveNet, PlaceId, TransitionId};
use crate::prove::engines::Goal;
use crate::prove::engines::encoding::{Encoding, tokens_in_model};
use crate::prove::logic::literal::{Literal, Test};
use crate::prove::logic::predicate::{Predicate, displacement, guard, symbol};
use crate::prove::logic::{Result, Setback};
use crate::prove::net::structure::Structure;
use crate::smt::{Logic, Session, text};

/// Whether a cube can be entered from outside it, out of the frame below.
pub enum Consecution {
    /// It cannot, and these literals of the cube are enough for that.
    Holds(Cube),
    /// It can, by this transition from this marking, if those were asked for.
    Fails(Option<(TransitionId, Vec<i64>)>),
}

pub struct Queries<'a> {
    pub session: Session,
    pub goal: &'a Goal,
    structure: &'a Structure<'a>,
    encoding: Encoding,
    frames: usize,
    /// How many of the symbols `u<j>`, which switch a cube's literals on, are declared.
    switches: usize,
}

impl Drop for Queries<'_> {
    fn drop(&mut self) {
        self.goal.count_queries(&mut self.session);
    }
}

impl<'a> Queries<'a> {
    pub fn new(mut session: Session, structure: &'a Structure<'a>, goal: &'a Goal) -> Self {
        session.declare("f0", "Bool");
        Self {
            session,
            goal,
            structure,
            encoding: Encoding::new(Logic::Integers),
            frames: 1,
            switches: 0,
        }
    }

    pub fn net(&self) -> &'a AdditiveNet<'a> {
        &self.structure.net
    }

    pub fn asked(&self) -> u64 {
        self.session.queries
    }

    fn declare(&mut self, places: impl IntoIterator<Item = PlaceId>) {
        for place in places {
            if self.encoding.declare(&mut self.session, place) {
                let (name, initial) = (symbol(place), self.net().initial(place));

                let at_most = initial.at_most.map(|at_most| format!("(<= {name} {at_most})"));
                let range = text::and(
                    at_most.into_iter().chain([format!("(>= {name} {})", initial.at_least)]),
                );
                self.session.assert(format_args!("(=> f0 {range})"));
            }
        }
    }

    /// The predicate as a term, with its places declared.
    pub fn term(&mut self, predicate: &Predicate) -> String {
        self.declare(predicate.variables());
        predicate.to_query()
    }

    /// Puts an invariant behind a symbol that a query may assume, and returns that symbol.
    pub fn assumable(&mut self, invariant: &Predicate) -> String {
        self.declare(invariant.variables());
        self.encoding.assumable(&mut self.session, invariant)
    }

    fn frame(&mut self, level: usize) -> String {
        for new in self.frames..=level {
            self.session.declare(format_args!("f{new}"), "Bool");
            self.session.assert(format_args!("(=> f{} f{new})", new - 1));
        }
        self.frames = self.frames.max(level + 1);
        format!("f{level}")
    }

    pub fn assert(&mut self, invariant: &Predicate) {
        let term = self.term(invariant);
        self.session.assert(term);
    }

    pub fn block(&mut self, cube: &Cube, level: usize) {
        let (frame, cube) = (self.frame(level), self.term(&cube.to_predicate()));
        self.session.assert(format_args!("(=> {frame} (not {cube}))"));
    }

    /// A marking of the frame that meets the goal. It has values for the `observed` places too.
    pub fn feared_marking(
        &mut self,
        level: usize,
        observed: &[PlaceId],
    ) -> Result<Option<Vec<i64>>> {
        let target = &self.goal.target;
        self.marking_in(target, level, target.variables().chain(observed.iter().copied()).collect())
    }

    fn marking_in(
        &mut self,
        predicate: &Predicate,
        level: usize,
        places: BTreeSet<PlaceId>,
    ) -> Result<Option<Vec<i64>>> {
        self.declare(places.iter().copied());
        let (frame, term) = (self.frame(level), self.term(predicate));
        self.session.push();
        self.session.assert(term);
        let marking =
            self.session.is_satisfiable(&[frame])?.then(|| self.model(&places)).transpose()?;
        self.session.pop();
        Ok(marking)
    }

    /// The solver's values for `places`, and zero elsewhere.
    fn model(&mut self, places: &BTreeSet<PlaceId>) -> Result<Vec<i64>> {
        let values =
            self.session.integers(&places.iter().copied().map(symbol).collect::<Vec<_>>())?;
        let mut marking = vec![0; self.net().places.len()];
        for (&place, value) in places.iter().zip(values) {
            marking[place] = tokens_in_model(&value)?;
        }
        Ok(marking)
    }

    pub fn initial_marking_in(&mut self, cube: &Cube) -> Result<Option<Vec<i64>>> {
        let net = self.net();
        let is_open = |literal: &Literal| {
            literal.terms.iter().any(|(place, _)| net.open_places.contains_key(place))
        };
        let mut unmet = Vec::new();
        for literal in cube.literals() {
            match literal.holds(&net.initial_marking)? {
                true => {}
                false if is_open(literal) => unmet.push(literal),
                false => return Ok(None),
            }
        }
        let mut marking = net.initial_marking.clone();
        if !unmet.is_empty() {
            let predicate = cube.to_predicate();
            let Some(model) = self.marking_in(&predicate, 0, predicate.variables().collect())?
            else {
                return Ok(None);
            };
            predicate.variables().for_each(|place| marking[place] = model[place]);
        }
        Ok(Some(marking))
    }

    /// The transitions that can make some literal of the cube true: no other can enter it.
    fn entering(&self, cube: &Cube) -> Result<BTreeSet<TransitionId>> {
        let mut entering = BTreeSet::new();
        for literal in cube.literals() {
            for &transition in
                literal.helpful_moves().flat_map(|(place, up)| self.structure.movers(place, up))
            {
                let change = literal.change(displacement(self.net().effects(transition)))?;
                let helps = match literal.test {
                    Test::AtLeast(_) => change > 0,
                    Test::Congruent { modulus, .. } => change % i128::from(modulus) != 0,
                };
                entering.extend(helps.then_some(transition));
            }
        }
        Ok(entering)
    }

    /// Pushes a scope that says: the marking is outside the cube, and a transition leads into
    /// every literal whose switch is on. Returns the switches, the transitions and their places.
    pub fn push_entry(
        &mut self,
        cube: &Cube,
        observed: &[PlaceId],
    ) -> Result<(Vec<String>, BTreeSet<TransitionId>, BTreeSet<PlaceId>)> {
        let transitions = self.entering(cube)?;
        let outside = cube.to_predicate().negated();
        let mut places: BTreeSet<_> = outside.variables().chain(observed.iter().copied()).collect();
        let switches: Vec<_> =
            (0..cube.literals().len()).map(|index| format!("u{index}")).collect();
        switches.iter().skip(self.switches).for_each(|switch| self.session.declare(switch, "Bool"));
        self.switches = self.switches.max(switches.len());
        let mut entries = Vec::new();
        for effects in transitions.iter().map(|&transition| self.structure.net.effects(transition))
        {
            let mut conditions = Vec::new();
            for literal in guard(effects) {
                places.insert(literal.terms[0].0);
                conditions.push(Predicate::Literal(literal).to_query());
            }
            for (literal, switch) in cube.literals().iter().zip(&switches) {
                let before = literal.before(literal.change(displacement(effects))?)?;
                conditions.extend(
                    (!before.is(true)).then(|| format!("(=> {switch} {})", before.to_query())),
                );
            }
            entries.push(text::and(conditions));
        }
        self.declare(places.iter().copied());
        self.session.push();
        self.session.assert(outside.to_query());
        self.session.assert(text::or(entries));
        Ok((switches, transitions, places))
    }

    /// Whether the cube is blocked at `level`. With `observed`, a failure comes with its marking.
    pub fn consecution(
        &mut self,
        cube: &Cube,
        level: usize,
        observed: Option<&[PlaceId]>,
    ) -> Result<Consecution> {
        let frame = self.frame(level - 1);
        let (switches, transitions, places) =
            self.push_entry(cube, observed.unwrap_or_default())?;
        let assumptions = [&[frame], &switches[..]].concat();
        let answer = if !self.session.is_satisfiable(&assumptions)? {
            let core = self.session.core(&assumptions)?;
            let used = core
                .into_iter()
                .filter_map(|position| cube.literals().get(position.checked_sub(1)?));
            Consecution::Holds(Cube::new(used.cloned()))
        } else if observed.is_none() {
            Consecution::Fails(None)
        } else {
            let marking = self.model(&places)?;
            let transition = self.transition_into(cube, &transitions, &marking)?;
            Consecution::Fails(Some((transition, marking)))
        };
        self.session.pop();
        Ok(answer)
    }

    fn transition_into(
        &self,
        cube: &Cube,
        candidates: &BTreeSet<TransitionId>,
        marking: &[i64],
    ) -> Result<TransitionId> {
        for &transition in candidates {
            let effects = self.net().effects(transition);
            if crate::prove::logic::sequence::is_enabled(effects, marking)
                && let Some(preimage) = cube.preimage(effects)?
                && preimage.holds(marking)?
            {
                return Ok(transition);
            }
        }
        Err(Setback::false_model())
    }
}
