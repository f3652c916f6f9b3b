//! The jobs of a comparison: each property under each configuration, in a fixed order.

use std::collections::BTreeMap;
use std::path::PathBuf;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::CompareArgs;
use super::expected::Expectations;
use super::instances::{self, Instance};
use crate::certificate::hex;
use crate::input::Query;
use crate::model::Verdict;
use crate::problem::Problem;
use crate::prove::Method;
use crate::setup::{self, Error, Result};
use crate::smt::Budget;

pub struct Configuration {
    pub name: String,
    pub solver: Option<String>,
    pub methods: Vec<Method>,
    /// Another solver than the one that proves, if another is installed.
    pub checker: Option<String>,
}

pub struct Question {
    pub instance: usize,
    pub position: usize,
    /// The property's id, or why the properties could not be listed.
    pub id: std::result::Result<String, String>,
    pub expected: Option<Verdict>,
}

/// What the rows of one comparison have in common.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub configurations: Vec<String>,
    pub timeout: f64,
    pub memory_mb: u32,
    pub lemmas: bool,
    pub solver_versions: BTreeMap<String, String>,
    /// Of the names and contents of the nets and property files.
    pub inputs_sha256: String,
    pub rows: usize,
    /// A message for each line of an `expected.tsv` that no property was compared with.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unused_expectations: Vec<String>,
}

impl Settings {
    /// Why rows made with `earlier` cannot stand beside rows made with these.
    pub fn difference(&self, earlier: &Self) -> Option<String> {
        let shown = |settings: &Self| {
            [
                ("the solvers and methods were", settings.configurations.join(", ")),
                ("--timeout was", settings.timeout.to_string()),
                ("--memory was", settings.memory_mb.to_string()),
                ("--no-lemmas was", (!settings.lemmas).to_string()),
                ("the solver versions were", format!("{:?}", settings.solver_versions)),
                ("the number of runs was", settings.rows.to_string()),
                ("the hash of the nets and properties was", settings.inputs_sha256.clone()),
            ]
        };
        let mut pairs = shown(earlier).into_iter().zip(shown(self));
        pairs
            .find(|(old, new)| old != new)
            .map(|((what, old), (_, new))| format!("{what} {old}, not {new}"))
    }
}

pub struct Plan {
    pub instances: Vec<Instance>,
    questions: Vec<Question>,
    configurations: Vec<Configuration>,
    pub settings: Settings,
}

impl Plan {
    pub fn new(args: &CompareArgs) -> Result<Self> {
        let (configurations, solver_versions) = configurations(args)?;
        let instances = instances::find(&args.paths, &args.examinations, &args.questions)?;
        let roots: Vec<PathBuf> =
            args.paths.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let (mut questions, mut expectations, mut inputs) =
            (Vec::new(), Expectations::default(), Sha256::new());
        for (index, instance) in instances.iter().enumerate() {
            inputs.update(format!("{:?}", (instance.net.file_name(), &instance.examination)));
            for path in [Some(instance.net.clone()), instance.query.file(&instance.net)]
                .into_iter()
                .flatten()
            {
                // A file that cannot be read becomes a row when it is run.
                inputs.update(Sha256::digest(std::fs::read(path).unwrap_or_default()));
            }
            for (position, id) in ids(instance).into_iter().enumerate() {
                let expected =
                    expectations.verdict(instance, id.as_deref().unwrap_or_default(), &roots)?;
                questions.push(Question { instance: index, position, id, expected });
            }
        }
        if questions.is_empty() {
            return Err(Error::new(
                "no instance was found: expected contest folders, .spec files, or a net beside its properties",
            ));
        }
        let chosen = [&args.examinations[..], &args.questions].concat();
        let settings = Settings {
            unused_expectations: expectations.unused(&instances, &roots, &chosen)?,
            configurations: configurations
                .iter()
                .map(|configuration| configuration.name.clone())
                .collect(),
            timeout: args.timeout.as_secs_f64(),
            memory_mb: args.memory,
            lemmas: !args.no_lemmas,
            solver_versions,
            inputs_sha256: hex(inputs.finalize()),
            rows: questions.len() * configurations.len(),
        };
        Ok(Self { instances, questions, configurations, settings })
    }

    pub fn job(&self, job: usize) -> (&Question, &Configuration) {
        (
            &self.questions[job / self.configurations.len()],
            &self.configurations[job % self.configurations.len()],
        )
    }
}

fn ids(instance: &Instance) -> Vec<std::result::Result<String, String>> {
    let listed = || instance.query.ids(&instance.net).map_err(Error::from);
    let loaded = || {
        Problem::load(&instance.net, &instance.query)
            .map(|problem| problem.ids().map(str::to_owned).collect())
    };
    // How many formulas these hold is known only with the net.
    let ids = match instance.query {
        Query::LolaFile(_) => loaded(),
        Query::LtlFile(_) | Query::Target | Query::CheckUp | Query::Bounds => {
            loaded().or_else(|_| listed())
        }
        _ => listed(),
    };
    ids.map_or_else(|error| vec![Err(error.to_string())], |ids| ids.into_iter().map(Ok).collect())
}

fn configurations(args: &CompareArgs) -> Result<(Vec<Configuration>, BTreeMap<String, String>)> {
    let mut choices: Vec<(&str, Vec<Method>)> = Vec::new();
    for text in &args.methods {
        let methods = match text.as_str() {
            "default" => Ok(Method::portfolio()),
            _ => text.split('+').map(str::parse).collect(),
        };
        choices.push((
            text.trim(),
            methods.map_err(|cause| Error::new(format!("--methods {text}: {cause}")))?,
        ));
    }
    if choices.is_empty() {
        choices.push((
            "",
            Method::portfolio().into_iter().filter(|method| method.needs_solver()).collect(),
        ));
    }
    let profiles = setup::profiles(args.solvers_file.as_deref())?;
    let needs_solver = |methods: &[Method]| methods.iter().any(|method| method.needs_solver());
    let is_any_needed = choices.iter().any(|(_, methods)| needs_solver(methods));
    let solvers =
        if is_any_needed { profiles.named(&args.solvers).map_err(Error::new)? } else { Vec::new() };
    // The user's own profiles rank first, and are the likeliest to be on trial.
    let mut checkers: Vec<_> = profiles.installed().into_iter().map(|solver| solver.name).collect();
    let built_in = crate::smt::Profiles::built_in();
    checkers.sort_by_key(|name| !built_in.0.contains_key(name));
    let mut configurations = IndexMap::new();
    for (label, methods) in choices {
        let names: Vec<_> = if needs_solver(&methods) {
            solvers.iter().map(|solver| Some(solver.name.clone())).collect()
        } else {
            vec![None]
        };
        for solver in names {
            let parts = [solver.clone().unwrap_or_default(), label.to_lowercase()];
            let name =
                parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("/");
            let checker = checkers
                .iter()
                .find(|&checker| Some(checker) != solver.as_ref())
                .or(checkers.first())
                .cloned();
            configurations.insert(
                name.clone(),
                Configuration { name, solver, methods: methods.clone(), checker },
            );
        }
    }
    let versions = solvers.iter().map(|solver| {
        (solver.name.clone(), solver.version(&Budget::default()).unwrap_or_default())
    });
    Ok((configurations.into_values().collect(), versions.collect()))
}
