use std::fmt;
use std::str::FromStr;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Method {
    Structure,
    Walk,
    StateEquation,
    Backward,
    PdrCov,
    PdrReach,
    PdrReachSaturated,
}

impl Method {
    pub const ALL: [Self; 7] = [
        Self::Structure,
        Self::Walk,
        Self::StateEquation,
        Self::Backward,
        Self::PdrCov,
        Self::PdrReach,
        Self::PdrReachSaturated,
    ];

    /// `pdr-cov` is left out: hurdles generalise at least as far as states do.
    pub const DEFAULT: [Self; 6] = [
        Self::Structure,
        Self::Walk,
        Self::StateEquation,
        Self::Backward,
        Self::PdrReach,
        Self::PdrReachSaturated,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Structure => "structure",
            Self::Walk => "walk",
            Self::StateEquation => "state-equation",
            Self::Backward => "backward",
            Self::PdrCov => "pdr-cov",
            Self::PdrReach => "pdr-reach",
            Self::PdrReachSaturated => "pdr-reach-saturated",
        }
    }

    /// The word after `TECHNIQUES` in a result line.
    pub fn technique(self) -> String {
        self.name().to_uppercase().replace('-', "_")
    }

    pub fn needs_solver(self) -> bool {
        !matches!(self, Self::Structure | Self::Walk)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl FromStr for Method {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_lowercase().replace('_', "-");
        Self::ALL.into_iter().find(|method| method.name() == name).ok_or_else(|| {
            // The methods of the paper's tool that we do not have.
            let instead = match name.as_str() {
                "bmc" => "use `walk` to find traces",
                "induction" | "k-induction" => "use `pdr-reach`, which subsumes it",
                "smt" | "cp" => "use `state-equation`",
                _ => "leave --methods out for the default portfolio",
            };
            format!(
                "no such method; {instead}. The methods are {}",
                Self::ALL.map(Self::name).join(", ")
            )
        })
    }
}
