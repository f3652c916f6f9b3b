//! The names of the prover's methods, for a checker that is built alone. It ignores `--methods`, but
//! takes the same command lines. `scripts/try-checker` keeps the list true.

const NAMES: &str = "structure, walk, state-equation, backward, pdr-cov, pdr-reach, pdr-reach-saturated, diagram, enumerate";

#[derive(Clone)]
pub struct Method;

impl Method {
    pub fn listed() -> &'static str {
        NAMES
    }
}

impl std::str::FromStr for Method {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_lowercase().replace('_', "-");
        let is_known = NAMES.split(", ").any(|known| known == name);
        is_known.then_some(Self).ok_or_else(|| format!("no such method. The methods are {NAMES}"))
    }
}
