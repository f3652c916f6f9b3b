//! The methods that users can name, and their engines.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::{Engine, Means, backward, ceiling, diagram, emptiness, pdr, state_equation, walk};

pub struct MethodRow {
    pub name: &'static str,
    /// Whether it is part of the portfolio that runs without `--methods`.
    pub is_default: bool,
    /// Makes its engines for one net.
    pub engines: fn() -> Vec<Arc<dyn Engine>>,
}

/// Besides its engines, every goal is simplified by the net's structure when it is made.
const STRUCTURE: MethodRow = MethodRow {
    name: "structure",
    is_default: true,
    engines: || vec![Arc::new(emptiness::Emptiness), Arc::new(ceiling::Ceilings::default())],
};

/// It answers whole questions rather than goals, so `questions` has it.
const ENUMERATE: MethodRow = MethodRow { name: "enumerate", is_default: true, engines: Vec::new };
const WALK: MethodRow = MethodRow { name: "walk", is_default: true, engines: walk::engines };
const DIAGRAM: MethodRow =
    MethodRow { name: "diagram", is_default: true, engines: diagram::engines };

static TABLE: &[MethodRow] = &[
    STRUCTURE,
    WALK,
    MethodRow { name: "state-equation", is_default: true, engines: state_equation::engines },
    MethodRow { name: "backward", is_default: true, engines: backward::engines },
    // Hurdles generalise at least as far as states do, so this adds nothing to the portfolio.
    MethodRow { name: "pdr-cov", is_default: false, engines: pdr::by_states },
    MethodRow { name: "pdr-reach", is_default: true, engines: pdr::by_hurdles },
    MethodRow { name: "pdr-reach-saturated", is_default: true, engines: pdr::by_saturation },
    DIAGRAM,
    ENUMERATE,
];

#[derive(Clone, Copy)]
pub struct Method(pub &'static MethodRow);

impl PartialEq for Method {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl fmt::Debug for Method {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl Method {
    pub const STRUCTURE: Self = Self(&STRUCTURE);
    pub const WALK: Self = Self(&WALK);
    pub const DIAGRAM: Self = Self(&DIAGRAM);
    pub const ENUMERATE: Self = Self(&ENUMERATE);

    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(Self)
    }

    pub fn portfolio() -> Vec<Self> {
        Self::all().filter(|method| method.0.is_default).collect()
    }

    /// The names of all methods, for messages.
    pub fn listed() -> String {
        Self::all().map(Self::name).collect::<Vec<_>>().join(", ")
    }

    pub fn name(self) -> &'static str {
        self.0.name
    }

    pub fn engines(self) -> Vec<Arc<dyn Engine>> {
        (self.0.engines)()
    }

    /// The word after `TECHNIQUES` in a result line.
    pub fn technique(self) -> String {
        self.name().to_uppercase().replace('-', "_")
    }

    pub fn needs_solver(self) -> bool {
        self.engines().iter().any(|engine| engine.profile().means == Means::Solver)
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
        Self::all().find(|method| method.name() == name).ok_or_else(|| {
            // The methods of the original SMPT tool that we do not have.
            let instead = match name.as_str() {
                "bmc" => "use `walk` to find traces",
                "induction" | "k-induction" => "use `pdr-reach`, which subsumes it",
                "smt" | "cp" => "use `state-equation`",
                _ => "leave --methods out for the default portfolio",
            };
            format!("no such method; {instead}. The methods are {}", Self::listed())
        })
    }
}
