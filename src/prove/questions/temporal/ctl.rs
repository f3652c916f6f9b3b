//! CTL for the search, and the strategy that the checker follows. A label is a step, and the search
//! looks for the one run that shows its value: that `E` holds, or that `A` fails.

use rustc_hash::FxHashSet;

use super::laws::{Law, LawId, junction};
use super::position::STAY;
use super::search::{Arrival, Searcher};
use crate::certificate::{Choice, Sight};
use crate::model::{Net, Temporal};
use crate::prove::logic::{Result, Setback};

const LOST: Setback = Setback::Internal("the strategy does not follow from what was found");

/// A step, and the value that it is taken to have.
type Assumption = Option<(LawId, bool)>;

/// The run that explains a value, as it is put together.
#[derive(Default)]
pub struct Tale {
    pub moves: Vec<u32>,
    pub cycle: Vec<u32>,
    pub sights: Vec<Sight>,
}

impl Searcher<'_> {
    /// Whether a run that renews the step for ever, or ends in a dead marking, shows its value.
    pub(super) fn may_last(&self, label: u32) -> bool {
        let step = self.laws.step(label as usize);
        step.for_ever == Some(step.shown_by_a_run())
    }

    /// Whether the formula gets a chance to move on in this state.
    pub(super) fn has_chance(&mut self) -> bool {
        let position = &self.position;
        position.walker.enabled.is_empty()
            || position.is_at_end_of_hint()
            || position.hinted_move().is_none() && self.rng.u32(..self.style.states_per_chance) == 0
    }

    /// The value of a law from the atoms, and from what `of_step` says of each step.
    fn value(
        &self,
        id: LawId,
        fired: u32,
        of_step: &impl Fn(LawId) -> Option<bool>,
    ) -> Option<bool> {
        match &self.laws[id] {
            Law::Constant(value) => Some(*value),
            Law::State(atom) => Some(self.position.holds(*atom)),
            Law::Fired(named) => Some(named.contains(&fired)),
            Law::Not(operand) => self.value(*operand, fired, of_step).map(|value| !value),
            Law::Junction(is_and, operands) => junction(
                *is_and,
                operands.iter().map(|&operand| self.value(operand, fired, of_step)),
            ),
            Law::Step(_) => of_step(id),
        }
    }

    /// The value of a law as far as it is known without a search.
    fn recall(&self, id: LawId, fired: u32, assumption: Assumption) -> Option<bool> {
        self.value(id, fired, &|step| match assumption {
            Some((assumed, value)) if assumed == step => Some(value),
            _ => self
                .known(step as u32)
                .map(|has_run| has_run == self.laws.step(step).shown_by_a_run()),
        })
    }

    /// The value of a law, with searches for the steps that it depends on.
    pub(super) fn decide(
        &mut self,
        id: LawId,
        fired: u32,
        assumption: Assumption,
    ) -> Result<Option<bool>> {
        if let known @ Some(_) = self.recall(id, fired, assumption) {
            return Ok(known);
        }
        match self.laws[id] {
            Law::Not(operand) => Ok(self.decide(operand, fired, assumption)?.map(|value| !value)),
            Law::Step(step) => {
                Ok(self.has_run(id as u32)?.map(|has_run| has_run == step.shown_by_a_run()))
            }
            Law::Junction(is_and, ref operands) => {
                let (mut operands, mut result) = (operands.clone(), Some(is_and));
                // The operands of the first search would otherwise always use up the work.
                if self.style.nesting_share > 1 && assumption.is_some() {
                    self.rng.shuffle(&mut operands);
                }
                for operand in operands {
                    result = junction(is_and, [result, self.decide(operand, fired, assumption)?]);
                    if result == Some(!is_and) {
                        break;
                    }
                }
                Ok(result)
            }
            _ => unreachable!("an atom is always known"),
        }
    }

    pub(super) fn arrive_in_ctl(
        &mut self,
        label: u32,
        fired: u32,
        labels: &mut Vec<u32>,
    ) -> Result<Arrival> {
        let (id, step) = (label as usize, self.laws.step(label as usize));
        let wanted = step.shown_by_a_run();
        self.position.work += 4 * step.body as u64;
        let alone = Some((id, !wanted));
        let is_done = if step.for_ever.is_none() || self.has_chance() {
            self.decide(step.body, fired, alone)?
        } else {
            self.recall(step.body, fired, alone)
        };
        if is_done == Some(wanted) {
            return Ok(Arrival::Done);
        }
        let goes_on = match step.for_ever {
            Some(_) => self.decide(step.body, fired, Some((id, wanted)))?,
            None => is_done,
        };
        labels.extend((goes_on == Some(wanted)).then_some(label));
        Ok(Arrival::Onwards { has_doubts: is_done.is_none() || goes_on.is_none() })
    }

    /// The moves that show the value of a step here. There is none at a dead marking.
    fn chosen_moves(&self, id: LawId) -> Result<Vec<u32>> {
        let key = self.position.key(id as u32);
        match (self.fair_moves.get(&key), self.first_moves.get(&key)) {
            (Some((moves, ..)), _) => Ok(moves.clone()),
            (None, Some(&STAY)) => Ok(Vec::new()),
            (None, Some(&first)) if first < STAY => Ok(vec![first]),
            _ => Err(LOST),
        }
    }

    /// The choices that show the formula to have this value, in the order in which the checker needs
    /// them, and a number of markings that it will not exceed.
    pub fn strategy(&mut self, net: &Net, value: bool) -> Result<(u32, Vec<Choice>)> {
        let mut by_id = Vec::from_iter(net.transitions.all());
        by_id.sort_unstable_by_key(|&transition| net.transitions.id(transition));
        let mut ranks = vec![0; by_id.len()];
        by_id.into_iter().enumerate().for_each(|(rank, transition)| ranks[transition] = rank);
        let (mut choices, mut demanded, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
        self.demand(self.laws.root(), value, STAY, &mut choices, &mut demanded)?;
        // Each has the length of the path to the marking before its own, and the move from there.
        let mut open: Vec<_> = demanded.drain(..).map(|(id, value)| (0, STAY, id, value)).collect();
        seen.extend(open.iter().map(|&(_, _, id, _)| self.position.key(id as u32)));
        let (mut path, mut markings) = (Vec::new(), 1u32);
        while let Some((length, via, id, value)) = open.pop() {
            path.drain(length..).rev().for_each(|index| self.position.undo(index));
            self.position.fire(via)?;
            path.push(via);
            let step = self.laws.step(id);
            let mut moves;
            if step.shown_by_a_run() == value {
                moves = self.chosen_moves(id)?;
                choices.push(match moves[..] {
                    [only] => Choice::Fire(only as usize),
                    _ => Choice::FireAny(moves.iter().map(|&index| index as usize).collect()),
                });
            } else {
                moves = self.position.walker.enabled.clone();
                moves.sort_unstable_by_key(|&index| ranks[index as usize]);
            }
            if self.budget.is_spent_after(100 * moves.len()) {
                return Err(Setback::OutOfTime);
            }
            for index in moves {
                markings = markings.saturating_add(1);
                self.position.fire(index)?;
                self.demand(step.body, value, index, &mut choices, &mut demanded)?;
                let new =
                    demanded.drain(..).filter(|&(id, _)| seen.insert(self.position.key(id as u32)));
                open.extend(new.map(|(id, value)| (path.len(), index, id, value)));
                self.position.undo(index);
            }
        }
        path.into_iter().rev().for_each(|index| self.position.undo(index));
        Ok((markings, choices))
    }

    /// Lists the steps under which a law has this value, and chooses among operands on the way.
    fn demand(
        &self,
        id: LawId,
        value: bool,
        fired: u32,
        choices: &mut Vec<Choice>,
        demanded: &mut Vec<(LawId, bool)>,
    ) -> Result<()> {
        let is_open = |id: LawId| self.value(id, fired, &|_| None).is_none();
        match &self.laws[id] {
            _ if !is_open(id) => {}
            Law::Not(operand) => self.demand(*operand, !value, fired, choices, demanded)?,
            Law::Junction(is_and, operands) if *is_and == value => operands
                .iter()
                .try_for_each(|&operand| self.demand(operand, value, fired, choices, demanded))?,
            Law::Junction(_, operands) => {
                let open: Vec<_> =
                    operands.iter().copied().filter(|&operand| is_open(operand)).collect();
                let chosen = open
                    .iter()
                    .position(|&operand| self.recall(operand, fired, None) == Some(value));
                let chosen = chosen.ok_or(LOST)?;
                choices.extend((open.len() > 1).then_some(Choice::Operand(chosen)));
                self.demand(open[chosen], value, fired, choices, demanded)?;
            }
            _ => demanded.push((id, value)),
        }
        Ok(())
    }

    /// Follows the one run that shows the value of a subformula, as far as one run can. The position
    /// is left where that ends.
    pub fn tell(&mut self, number: usize, value: bool, tale: &mut Tale) -> Result<()> {
        let (formula, operands) =
            (self.laws.subformulas[number].formula, self.laws.subformulas[number].operands.clone());
        let has = |own: &Self, tale: &Tale, operand: usize| {
            own.recall(
                own.laws.subformulas[operand].law,
                tale.moves.last().copied().unwrap_or(STAY),
                None,
            ) == Some(value)
        };
        let sight =
            |tale: &Tale, subformula| Sight { firings: tale.moves.len(), subformula, value };
        match formula {
            _ if self.laws.constant(number).is_some() => tale.sights.push(sight(tale, number)),
            Temporal::Not(_) => return self.tell(operands[0], !value, tale),
            Temporal::And(_) | Temporal::Or(_) if matches!(formula, Temporal::And(_)) == value => {
                let (&last, others) = operands.split_last().expect("a junction has operands");
                others.iter().for_each(|&operand| tale.sights.push(sight(tale, operand)));
                return self.tell(last, value, tale);
            }
            Temporal::And(_) | Temporal::Or(_) => {
                let shown = operands.into_iter().find(|&operand| has(self, tale, operand));
                return self.tell(shown.ok_or(LOST)?, value, tale);
            }
            Temporal::State(_) | Temporal::Fired(_) => tale.sights.push(sight(tale, number)),
            _ if self.laws.step(self.laws.step_of(number)).shown_by_a_run() != value => {
                tale.sights.push(sight(tale, number))
            }
            _ if self.may_last(self.laws.step_of(number) as u32) => {
                tale.sights.push(sight(tale, number));
                self.tell_lasting(self.laws.step_of(number), tale)?;
            }
            _ => {
                let (step, awaited) = (self.laws.step_of(number), operands[operands.len() - 1]);
                let mut must_move = matches!(formula, Temporal::Next(..));
                while std::mem::take(&mut must_move) || !has(self, tale, awaited) {
                    let index = *self.chosen_moves(step)?.first().ok_or(LOST)?;
                    self.position.fire(index)?;
                    tale.moves.push(index);
                }
                return self.tell(awaited, value, tale);
            }
        }
        Ok(())
    }

    /// Follows a step that may last, until its run closes a cycle, ends, or needs the step no more.
    fn tell_lasting(&mut self, id: LawId, tale: &mut Tale) -> Result<()> {
        let (step, mut visits) = (self.laws.step(id), rustc_hash::FxHashMap::default());
        let (wanted, last) =
            (step.shown_by_a_run(), |tale: &Tale| tale.moves.last().copied().unwrap_or(STAY));
        while self.recall(step.body, last(tale), Some((id, !wanted))) != Some(wanted) {
            let key = self.position.key(id as u32);
            if let Some(&(_, cycle, position)) = self.fair_moves.get(&key) {
                tale.cycle.clone_from(&self.fair_cycles[cycle]);
                tale.cycle.rotate_left(position);
                break;
            } else if let Some(start) = visits.insert(key, tale.moves.len()) {
                tale.cycle = tale.moves.split_off(start);
                break;
            }
            let Some(&index) = self.chosen_moves(id)?.first() else { break };
            self.position.fire(index)?;
            tale.moves.push(index);
        }
        Ok(())
    }
}
