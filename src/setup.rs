//! What a run needs before it can start: the solvers to use.

use std::fmt::Display;
use std::path::Path;

use crate::check::Consult;
use crate::input::{InputError, Position, read_text};
use crate::smt::{Profiles, Solver};

/// A fault in the net, the property, the configuration or the set-up. Its message names the file,
/// the place and the cause.
#[derive(Debug, Clone, thiserror::Error)]
#[error(transparent)]
pub struct Error(InputError);

impl Error {
    pub(crate) fn new(cause: impl Display) -> Self {
        Self(InputError::new(cause))
    }

    pub(crate) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self(InputError::new(cause).in_file(path.display()))
    }
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self(error)
    }
}

pub type Result<T> = std::result::Result<T, Error>;

/// The built-in profiles, under those of `file` or else of the user's own file.
pub fn profiles(file: Option<&Path>) -> Result<Profiles> {
    let Some(path) = file.map(Path::to_owned).or_else(Profiles::user_file) else {
        return Ok(Profiles::built_in());
    };
    let text = read_text(&path)?;
    let absolute = std::path::absolute(&path).map_err(|error| Error::in_file(&path, error))?;
    let profiles = Profiles::built_in().overridden(&text, absolute.parent().unwrap_or(&absolute));
    profiles.map_err(|fault| {
        Position::of(&text, fault.offset).error(fault.cause).in_file(path.display()).into()
    })
}

#[derive(Debug, Clone, Default)]
pub struct Solvers {
    /// The ones named, or else the best one installed.
    pub chosen: Vec<Solver>,
    /// The other installed ones, where the choice was ours.
    pub spare: Vec<Solver>,
    pub for_quantifiers: Vec<Solver>,
    /// What the checker asks them. Those that are named also give a second opinion.
    pub consult: Consult,
}

impl Solvers {
    pub fn choose(profiles: &Profiles, names: &[String]) -> Result<Self> {
        if !names.is_empty() {
            let chosen = profiles.named(names).map_err(Error::new)?;
            // `all` means all that can, but a solver that is named is never passed over.
            let is_named = |solver: &Solver| names.iter().any(|name| name.trim() == solver.name);
            let mut for_quantifiers = chosen.clone();
            for_quantifiers.retain(|solver| solver.profile.quantifiers || is_named(solver));
            return Ok(Self {
                chosen,
                for_quantifiers,
                spare: Vec::new(),
                consult: Consult::AlsoForSearches,
            });
        }
        let mut chosen = profiles.installed();
        let for_quantifiers =
            chosen.iter().find(|solver| solver.profile.quantifiers).into_iter().cloned().collect();
        let spare = chosen.split_off(chosen.len().min(1));
        Ok(Self { chosen, spare, for_quantifiers, consult: Consult::ForWhatIsLeft })
    }
}
