//! The scheduler with scripted engines, whose behaviour is known in advance.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::*;
use crate::certificate::{Step, Trace};
use crate::input::Query;
use crate::model::AdditiveNet;
use crate::prove::engines::{
    Engine, Finding, Job, Means, MethodRow, Pace, Profile, Serves, Subject, Turn,
};
use crate::prove::logic::Result;
use crate::prove::logic::literal::Literal;
use crate::prove::net::TokenGame;
use crate::prove::questions::{Transformation, Wanted};
use crate::smt::{Budget, SolverError};
use crate::testing::{WORKERS, read, solver};
use crate::threads::lock;

/// Says what happens in a turn, given how many turns the job has had.
type Script = fn(&Turn, usize) -> Result<Finding>;

/// Blocks the scripted engines that precompute.
static IS_BLOCKING: AtomicBool = AtomicBool::new(false);

struct Scripted(Serves, Means, Script);

impl Engine for Scripted {
    fn profile(&self) -> Profile {
        let pace = Pace {
            delay: 0.0,
            rate: 1.0,
            first_slice: 1.0,
            setup: 0.0,
            growth: 0.1,
            setup_handicap: 0.0,
            fruitless_handicap: 0.0,
        };
        Profile { name: "scripted", serves: self.0, means: self.1, pace }
    }

    fn is_blocked(&self) -> bool {
        self.0 == Serves::OneGoalAfterPrecomputing && IS_BLOCKING.load(Ordering::SeqCst)
    }

    fn start(self: Arc<Self>, _: &Turn) -> Result<Box<dyn Job>> {
        Ok(Box::new((self.2, 0)))
    }
}

impl Job for (Script, usize) {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        self.1 += 1;
        self.0(turn, self.1 - 1)
    }
}

macro_rules! scripted {
    ($serves:ident, $means:ident, $script:expr) => {
        Method(&MethodRow {
            name: "scripted",
            is_default: false,
            engines: || vec![Arc::new(Scripted(Serves::$serves, Means::$means, $script))],
        })
    };
}

/// Property n of the net below is met by n + 1 firings.
fn witness(property: usize) -> Trace {
    Trace { steps: vec![Step::Fire(0); property + 1], ..Trace::default() }
}

type Results = Vec<(usize, std::result::Result<Verdict, Undecided>)>;

/// The results for so many properties, by position, and the notices. They must be the same with any
/// number of workers.
fn outcome(properties: usize, options: Options) -> (Results, Vec<String>) {
    let outcomes = WORKERS.map(|jobs| {
        let (mut results, notices) =
            outcome_in_order(properties, Options { jobs, ..options.clone() });
        results.sort_by_key(|&(property, _)| property);
        (results, notices)
    });
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{outcomes:?}");
    outcomes[0].clone()
}

/// The results for so many properties, in the order in which they came, and the notices.
fn outcome_in_order(properties: usize, options: Options) -> (Results, Vec<String>) {
    let file = read("tr t -> p");
    let formulas: Vec<_> = (1..=properties).map(|tokens| format!("EF p = {tokens}")).collect();
    let properties =
        Query::Lola(formulas.join(" : ")).ask("test".as_ref(), &file).unwrap().properties;
    let (mut results, mut notices) = (Vec::new(), Vec::new());
    run(&file.net, &properties, &options, &Budget::default(), |event| match event {
        Event::Settled(settled) => {
            results.push((settled.property, settled.result.map(|found| found.verdict)))
        }
        Event::Notice(text) => notices.push(text),
    });
    assert_eq!(results.len(), properties.len(), "each property is settled once");
    (results, notices)
}

fn using(methods: &[Method]) -> Options {
    Options {
        methods: methods.to_vec(),
        jobs: 1,
        solvers: vec![solver("yices")],
        ..Options::default()
    }
}

const TRUE: std::result::Result<Verdict, Undecided> = Ok(Verdict::Holds(true));

#[test]
fn a_goal_that_never_ends_starves_no_other_and_runs_out_of_time() {
    let method = scripted!(OneGoal, Walking, |turn, turns| {
        std::thread::sleep(turn.slice);
        let is_found = turn.goal().property == 1 && turns == 3;
        Ok(if is_found { Finding::Reachable(witness(1)) } else { Finding::Nothing })
    });
    let options = Options { timeout: Some(Duration::from_millis(300)), ..using(&[method]) };
    for jobs in WORKERS {
        let (results, _) = outcome_in_order(2, Options { jobs, ..options.clone() });
        assert_eq!(results, [(1, TRUE), (0, Err(Undecided::OutOfTime))]);
    }
}

#[test]
fn a_false_trace_gives_no_verdict() {
    let walking =
        scripted!(OneGoal, Walking, |_, turns| Ok(Finding::Reachable(witness(2 - turns))));
    assert_eq!(outcome(1, using(&[walking])).0, [(0, TRUE)], "a walk tries again");
    let exact = scripted!(OneGoal, Solver, |_, turns| Ok(Finding::Reachable(witness(2 - turns))));
    assert_eq!(outcome(1, using(&[exact])).0, [(0, Err(Undecided::Exhausted))]);
}

#[test]
fn declining_is_told_apart_from_failing() {
    let declining = scripted!(OneGoal, Solver, |_, _| Err(Setback::Declined("it cannot")));
    let (results, notices) = outcome(1, using(&[declining]));
    assert!(matches!(results[0].1, Err(Undecided::Method { setback: Setback::Declined(_), .. })));
    assert_eq!(notices, [""; 0]);
    let failing = scripted!(OneGoal, Solver, |_, _| Err(Setback::Internal("it broke")));
    let (results, notices) = outcome(1, using(&[failing]));
    let failed =
        Undecided::Method { method: failing, solver: None, setback: Setback::Internal("it broke") };
    assert_eq!(
        (results, notices),
        (vec![(0, Err(failed))], vec!["scripted failed, which is a bug: it broke".into()])
    );
}

#[test]
fn a_spare_solver_takes_over_from_one_that_keeps_failing() {
    let method = scripted!(OneGoal, Solver, |turn, _| match turn.solver.unwrap().name.as_str() {
        "yices" => Err(SolverError::Stopped("crash".into()).into()),
        _ => Ok(Finding::Reachable(witness(0))),
    });
    let (results, notices) =
        outcome(1, Options { spare_solvers: vec![solver("z3")], ..using(&[method]) });
    assert_eq!((results, notices.len()), (vec![(0, TRUE)], 3));
    assert!(notices[2].ends_with("moving to z3"), "{notices:?}");
}

#[test]
fn jobs_that_share_their_state_never_run_together() {
    static RUNNING: AtomicUsize = AtomicUsize::new(0);
    let method = scripted!(OneGoalAtATime, Walking, |turn, turns| {
        assert_eq!(RUNNING.fetch_add(1, Ordering::SeqCst), 0);
        std::thread::sleep(turn.slice);
        RUNNING.fetch_sub(1, Ordering::SeqCst);
        Ok(if turns < 3 {
            Finding::Nothing
        } else {
            Finding::Reachable(witness(turn.goal().property))
        })
    });
    let (results, _) = outcome(6, using(&[method]));
    assert!(results.iter().all(|(_, result)| *result == TRUE));
}

#[test]
fn a_job_for_all_goals_sees_only_those_that_are_open() {
    let method = scripted!(AllGoals, Algebra, |turn, turns| {
        assert_eq!(turn.goals.len(), 3 - turns);
        let last = turn.goals.last().unwrap();
        (turn.report)(last, witness(last.property));
        Ok(Finding::Nothing)
    });
    for jobs in WORKERS {
        let (results, _) = outcome_in_order(3, Options { jobs, ..using(&[method]) });
        assert_eq!(results, [(2, TRUE), (1, TRUE), (0, TRUE)]);
    }
}

#[test]
fn a_search_that_saw_every_marking_ends_all_walks() {
    let search = scripted!(OneGoal, Walking, |_, _| Ok(Finding::SearchedThrough));
    let endless = scripted!(AllGoals, Walking, |_, _| Ok(Finding::Nothing));
    assert_eq!(outcome(1, using(&[endless, search])).0, [(0, Err(Undecided::Exhausted))]);
}

#[test]
fn settling_a_goal_interrupts_the_other_jobs_on_it() {
    let stubborn = scripted!(OneGoal, Solver, |turn, _| {
        while !turn.goal_budget().is_spent() {
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(Finding::Nothing)
    });
    let quick = scripted!(OneGoal, Walking, |_, _| Ok(Finding::Reachable(witness(0))));
    for &jobs in &WORKERS[1..] {
        assert_eq!(
            outcome_in_order(1, Options { jobs, ..using(&[stubborn, quick]) }).0,
            [(0, TRUE)]
        );
    }
}

#[test]
fn one_goal_keeps_every_worker_busy_with_walks_of_its_own() {
    static SEEDS: Mutex<BTreeSet<u64>> = Mutex::new(BTreeSet::new());
    // No walk ends before four have begun.
    let method = scripted!(AllGoals, Walking, |turn, _| {
        lock(&SEEDS).insert(turn.seed);
        while lock(&SEEDS).len() < 4 && !turn.budget.is_spent() {
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(Finding::Reachable(witness(0)))
    });
    let timeout = Some(Duration::from_secs(20));
    outcome_in_order(1, Options { jobs: 5, timeout, ..using(&[method]) });
    assert_eq!(lock(&SEEDS).len(), 4);
}

#[test]
fn a_blocked_task_gets_no_slice_until_its_engine_is_free() {
    let blocked = scripted!(OneGoalAfterPrecomputing, Algebra, |_, turns| {
        assert_eq!((turns, IS_BLOCKING.load(Ordering::SeqCst)), (0, false));
        Ok(Finding::Reachable(witness(0)))
    });
    let blocking = scripted!(OneGoal, Algebra, |_, _| {
        std::thread::sleep(Duration::from_millis(50));
        IS_BLOCKING.store(false, Ordering::SeqCst);
        Ok(Finding::Exhausted)
    });
    for jobs in WORKERS {
        IS_BLOCKING.store(true, Ordering::SeqCst);
        let outcome = outcome_in_order(1, Options { jobs, ..using(&[blocked, blocking]) });
        assert_eq!(outcome, (vec![(0, TRUE)], vec![]));
    }
}

#[test]
fn a_slice_that_counts_in_full_but_ends_at_once_never_grows_out_of_range() {
    let method = scripted!(OneGoal, Walking, |_, turns| Ok(match turns {
        ..2000 => Finding::Nothing,
        _ => Finding::Reachable(witness(0)),
    }));
    assert_eq!(outcome(1, Options { seed: Some(1), ..using(&[method]) }).0, [(0, TRUE)]);
}

#[test]
fn a_panic_ends_its_engine_and_nothing_else() {
    static HAS_PANICKED: AtomicBool = AtomicBool::new(false);
    let faulty = scripted!(OneGoal, Algebra, |_, _| {
        HAS_PANICKED.store(true, Ordering::SeqCst);
        panic!("on purpose")
    });
    let patient = scripted!(OneGoal, Walking, |turn, _| {
        std::thread::sleep(turn.slice);
        Ok(match HAS_PANICKED.load(Ordering::SeqCst) {
            true => Finding::Reachable(witness(turn.goal().property)),
            false => Finding::Nothing,
        })
    });
    for jobs in WORKERS {
        HAS_PANICKED.store(false, Ordering::SeqCst);
        let (results, notices) = outcome_in_order(3, Options { jobs, ..using(&[faulty, patient]) });
        assert!(results.iter().all(|(_, result)| *result == TRUE), "{results:?}");
        assert_eq!(notices, ["scripted failed, which is a bug: it panicked"]);
    }
}

#[test]
fn the_end_of_the_time_is_told_apart_from_a_stop() {
    let stop = Arc::new(AtomicBool::new(true));
    assert_eq!(Undecided::at_end_of(&Budget::default().unless(&stop)), Undecided::Stopped);
    assert_eq!(
        Undecided::at_end_of(&Budget::default().within(Duration::ZERO)),
        Undecided::OutOfTime
    );
}

#[test]
fn the_check_up_learns_from_the_findings_of_its_other_questions() {
    // This engine settles no goal that is asked for `bounded` or `reversible`.
    let method = scripted!(OneGoal, Algebra, |turn, _| Ok(match turn.goal().subject {
        Subject::Unsafe => {
            let at_most_one = Literal::at_least([(0, -1), (1, -1)], -1)?;
            Finding::Unreachable(vec![at_most_one])
        }
        Subject::Deadlock => Finding::Reachable(witness(0)),
        _ => Finding::Exhausted,
    }));
    let file = read("pl p (1) tr t p -> q");
    let mut properties = Query::CheckUp.ask("test".as_ref(), &file).unwrap().properties;
    properties.retain(|one| {
        ["bounded", "OneSafe", "ReachabilityDeadlock", "reversible"].contains(&&*one.id)
    });
    for jobs in WORKERS {
        let mut verdicts = [None; 4];
        run(
            &file.net,
            &properties,
            &Options { jobs, ..using(&[method]) },
            &Budget::default(),
            |event| {
                if let Event::Settled(Settled { property, result, .. }) = event {
                    verdicts[property] = result.ok().map(|decision| decision.verdict);
                }
            },
        );
        assert_eq!(verdicts, [true, true, true, false].map(|holds| Some(Verdict::Holds(holds))));
    }
}

#[test]
fn a_goal_on_a_transformed_net_is_proved_in_its_names_and_without_firing_counts() {
    struct Uncounted(Arc<Net>);
    impl Transformation for Uncounted {
        fn net(&self) -> &Arc<Net> {
            &self.0
        }
        fn allows_firing_counts(&self) -> bool {
            false
        }
    }
    let drawn = AdditiveNet::shared(read("tr t -> p").net);
    let goal = || Wanted::new(Subject::Numbered(0), Literal::at_least([(0, 1)], 2).unwrap());
    let wanted = goal().on(Arc::new(Uncounted(Arc::new(read("pl q (1) tr t q ->").net))));
    let options = Options { lemmas: true, ..using(&Method::portfolio()) };
    let stage = Arc::new(stage::Stage::new(&TokenGame::new(&drawn), &[&wanted], &[], &options));
    assert!(stage.serves(&wanted) && !stage.serves(&goal()));
    let mut methods = stage.engines.iter().map(|engine| engine.method.name());
    assert!(methods.all(|name| name != "state-equation"));
    let staged = stage.goal(0, wanted, &Arc::default()).unwrap();
    let proved = stage.refutation_by_structure(&staged.goal).unwrap();
    assert_eq!(proved.text(&drawn).conjuncts, ["(<= m.q 1)"]);
}
