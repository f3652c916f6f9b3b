//! The arguments that say which net to read, and what to ask of it.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::console::note;
use crate::input::{self, EXAMINATIONS, Format, NetFile, NetOptions, Parameters, Query};
use crate::model::Logic;
use crate::problem::Problem;
use crate::setup::{Error, Result};

#[derive(Args, Clone)]
pub struct NetArgs {
    /// A PNML, TAPAAL, GreatSPN, Tina, LoLA or MIST file (may be gzipped), a contest instance's folder, or `-`
    #[arg(value_name = "NET")]
    path: Option<PathBuf>,
    /// The same as NET
    #[arg(short = 'n', long = "net", value_name = "NET", conflicts_with = "path")]
    named_path: Option<PathBuf>,
    /// The net's format [default: recognised by content]
    #[arg(long, ignore_case = true, help_heading = "Net")]
    format: Option<Format>,
    /// Which net or component to read, from a file that has several
    #[arg(long, value_name = "ID", help_heading = "Net")]
    net_id: Option<String>,
    /// Analyse the plain net, without its time and priorities
    #[arg(long, help_heading = "Net")]
    untimed: bool,
    /// Set a template parameter or a constant of the file; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = Parameters::parse_one, help_heading = "Net")]
    parameter: Vec<(String, String)>,
}

#[derive(Args, Clone)]
#[group(skip)]
#[command(
    next_help_heading = "Property (none for those in the net's own file, or else the check-up)"
)]
pub struct PropertyArgs {
    /// Does FORMULA hold in every reachable marking?
    #[arg(long, value_name = "FORMULA", group = "property", allow_hyphen_values = true)]
    invariant: Option<String>,
    /// Does FORMULA hold in some reachable marking?
    #[arg(long, value_name = "FORMULA", group = "property", allow_hyphen_values = true)]
    reachable: Option<String>,
    /// Is a dead marking reachable?
    #[arg(long, group = "property")]
    deadlock: bool,
    /// Are there finitely many reachable markings?
    #[arg(long, group = "property")]
    bounded: bool,
    /// How many tokens can each place hold?
    #[arg(long, group = "property")]
    bounds: bool,
    /// Which transitions can never fire?
    #[arg(long, group = "property")]
    dead_transitions: bool,
    /// Can FORMULA be met from every reachable marking?
    #[arg(long, value_name = "FORMULA", group = "property", allow_hyphen_values = true)]
    always_reachable: Option<String>,
    /// Can the initial marking be reached from every reachable marking?
    #[arg(long, group = "property")]
    reversible: bool,
    /// Can every transition fire again from every reachable marking?
    #[arg(long, group = "property")]
    live: bool,
    /// Is every firing sequence finite?
    #[arg(long, group = "property")]
    terminates: bool,
    /// Is this workflow net sound?
    #[arg(long, group = "property")]
    sound: bool,
    /// Does this formula of LTL or CTL hold, such as 'G (waiting = 1 => F critical = 1)'?
    #[arg(long, value_name = "FORMULA", group = "property", allow_hyphen_values = true)]
    pub temporal: Option<String>,
    /// The standard questions, even if the file holds properties of its own
    #[arg(long, group = "property")]
    check_up: bool,
    /// Can one of these transitions fire?
    #[arg(long, value_name = "T1,T2", group = "property")]
    quasi_liveness: Option<String>,
    /// Can all these places be marked at once?
    #[arg(long, value_name = "P1,P2", group = "property")]
    reachability: Option<String>,
    /// The properties of a contest XML file
    #[arg(long, value_name = "FILE", group = "property")]
    xml: Option<PathBuf>,
    #[arg(long, value_name = "NAME", group = "property", help = format!("A contest examination: {}", EXAMINATIONS.join(", ")))]
    pub examination: Option<String>,
    /// A LoLA formula, such as 'EF p > 0', or a file of them
    #[arg(long, value_name = "FORMULA|FILE", group = "property")]
    formula: Option<String>,
    /// A formula in SMPT's syntax: '[] f' or '<> f'
    #[arg(long, value_name = "FORMULA", group = "property", allow_hyphen_values = true)]
    ltl: Option<String>,
    /// A file with such a formula, or with formulas for Tina's selt
    #[arg(long, value_name = "FILE", group = "property")]
    ltl_file: Option<PathBuf>,
    /// In temporal formulas, none of these transitions stays enabled for ever without firing
    #[arg(long, value_name = "T1,T2|all")]
    weak_fair: Vec<String>,
    /// In temporal formulas, none of these transitions is enabled again and again without firing
    #[arg(long, value_name = "T1,T2|all")]
    strong_fair: Vec<String>,
    /// The logic of the formulas in --xml [default: the one in the file's name]
    #[arg(long, value_parser = ["ltl", "ctl"], ignore_case = true)]
    logic: Option<String>,
    /// Only the properties at these positions, counted from 0
    #[arg(long, value_name = "0,3", value_delimiter = ',')]
    pub select_queries: Vec<usize>,
}

impl NetArgs {
    pub fn path(&self) -> Result<&Path> {
        self.path
            .as_deref()
            .or(self.named_path.as_deref())
            .ok_or_else(|| Error::new("no net is given; see --help"))
    }

    pub fn options(&self) -> NetOptions {
        NetOptions {
            format: self.format,
            net_id: self.net_id.clone(),
            untimed: self.untimed,
            parameters: Parameters(self.parameter.clone()),
        }
    }

    pub fn read(&self) -> Result<NetFile> {
        let (bytes, name) = input::open_net(self.path()?)?;
        let file = input::read_net(bytes, &name, &self.options())?;
        file.warning_lines().for_each(note);
        Ok(file)
    }

    pub fn load(&self, property: &PropertyArgs) -> Result<Problem> {
        let (bytes, name) = input::open_net(self.path()?)?;
        let file = input::read_net(bytes, &name, &self.options())?;
        self.ask(file, &name, &property.assuming(property.query()), &property.select_queries)
    }

    pub fn ask(
        &self,
        file: NetFile,
        name: &str,
        query: &Query,
        positions: &[usize],
    ) -> Result<Problem> {
        Problem::new(file, name, self.path()?, query, positions)
            .inspect(|problem| problem.notes().for_each(note))
    }
}

impl PropertyArgs {
    /// Adds the fairness and the logic that the flags give.
    pub fn assuming(&self, mut query: Query) -> Query {
        for transitions in &self.weak_fair {
            query = query.with_weak_fairness(transitions);
        }
        for transitions in &self.strong_fair {
            query = query.with_strong_fairness(transitions);
        }
        match &self.logic {
            Some(name) if name.eq_ignore_ascii_case("ltl") => query.with_logic(Logic::Ltl),
            Some(_) => query.with_logic(Logic::Ctl),
            None => query,
        }
    }

    pub fn query(&self) -> Query {
        let own = self.clone();
        let lola = |text: String| {
            // A pipe counts as a file.
            if std::fs::metadata(&text).is_ok_and(|found| !found.is_dir()) {
                Query::LolaFile(text.into())
            } else {
                Query::Lola(text)
            }
        };
        let examination = |name: String| {
            Query::Examination(
                EXAMINATIONS
                    .iter()
                    .find(|known| known.eq_ignore_ascii_case(&name))
                    .map_or(name, |&known| known.to_owned()),
            )
        };
        let given = [
            own.invariant.map(Query::Invariant),
            own.reachable.map(Query::Reachable),
            own.deadlock.then_some(Query::Deadlock),
            own.bounded.then_some(Query::Bounded),
            own.bounds.then_some(Query::Bounds),
            own.dead_transitions.then_some(Query::DeadTransitions),
            own.always_reachable.map(Query::AlwaysReachable),
            own.reversible.then_some(Query::Reversible),
            own.live.then_some(Query::Live),
            own.terminates.then_some(Query::Terminates),
            own.sound.then_some(Query::Sound),
            own.temporal.map(Query::Temporal),
            own.check_up.then_some(Query::CheckUp),
            own.quasi_liveness.map(Query::QuasiLiveness),
            own.reachability.map(Query::Reachability),
            own.xml.map(Query::Xml),
            own.examination.map(examination),
            own.formula.map(lola),
            own.ltl.map(Query::Ltl),
            own.ltl_file.map(Query::LtlFile),
        ];
        given.into_iter().flatten().next().unwrap_or(Query::Target)
    }
}
