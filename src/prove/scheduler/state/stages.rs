//! Opens and closes stages, and moves goals to a smaller one.

use std::sync::Arc;

use super::{OpenGoal, OpenStage, State};
use crate::prove::engines::Goal;
use crate::prove::scheduler::stage::{Stage, StagedGoal};

/// The goals of a stage that has lost some, and so may have a smaller successor.
pub struct Restaging<'a> {
    pub stage: Arc<Stage<'a>>,
    pub goals: Vec<Arc<Goal>>,
}

impl<'a> State<'a> {
    pub(super) fn position_of(&self, stage: &Arc<Stage<'a>>) -> Option<usize> {
        self.stages.iter().position(|open| Arc::ptr_eq(&open.stage, stage))
    }

    pub fn open_stage(&mut self, stage: &Arc<Stage<'a>>) {
        if self.position_of(stage).is_some() {
            return;
        } else if self.options.debug && stage.is_reduced() {
            self.notice(format!("reduced the net to {} places", stage.net().places.len()));
        }
        self.queue.add_stage(stage);
        self.stages.push(OpenStage {
            stage: stage.clone(),
            goals: 0,
            walkable_goals: 0,
            has_lost_goals: false,
        });
    }

    fn goals_on(&self, stage: &Arc<Stage<'a>>) -> impl Iterator<Item = &OpenGoal<'a>> {
        let goals = self.open.values().flat_map(|open| open.goals.values());
        goals.filter(move |goal| Arc::ptr_eq(&goal.staged.stage, stage))
    }

    /// Now and then, hands out the stages that may allow a smaller net by now.
    pub(super) fn begin_restaging(&mut self) -> Option<Vec<Restaging<'a>>> {
        if self.is_restaging || self.queue.spent < self.next_restaging {
            return None;
        }
        (self.is_restaging, self.next_restaging) =
            (true, 2 * self.queue.spent + self.tuning.first_stage);
        let mut changed = Vec::new();
        for open in &mut self.stages {
            changed.extend(std::mem::take(&mut open.has_lost_goals).then(|| open.stage.clone()));
        }
        let restaging = |stage| {
            let goals = self.goals_on(&stage).map(|goal| goal.staged.goal.clone()).collect();
            Restaging { stage, goals }
        };
        Some(changed.into_iter().map(restaging).collect())
    }

    /// Replaces the goals of a stage by those made for its successor, where they are still open.
    pub fn move_goals(
        &mut self,
        old: &Arc<Stage<'a>>,
        successor: &Arc<Stage<'a>>,
        goals: Vec<StagedGoal<'a>>,
    ) {
        self.open_stage(successor);
        if let Some(position) = self.position_of(old) {
            let last = self.stages.len() - 1;
            self.stages.swap(position, last);
        }
        for staged in goals {
            let open = self.open.get(&staged.goal.property);
            if open.is_some_and(|open| open.goals.contains_key(&staged.goal.subject)) {
                self.open_goal(staged);
            }
        }
    }

    pub fn end_restaging(&mut self) {
        self.is_restaging = false;
    }

    pub(super) fn close_empty_stages(&mut self) {
        for position in (1..self.stages.len()).rev() {
            if self.stages[position].goals == 0 {
                let stage = Arc::as_ptr(&self.stages.remove(position).stage);
                self.queue.end(|task| Arc::as_ptr(&task.stage).addr() == stage.addr());
            }
        }
    }
}
