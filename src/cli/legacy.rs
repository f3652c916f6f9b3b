//! What to use instead of the flags of the paper's tool, SMPT, that we do not have.

use clap::error::{ContextKind, ContextValue, ErrorKind};

fn advice(flag: &str) -> Option<&'static str> {
    Some(match flag {
        "--colored" => "leave it out: a coloured net is recognised by its content",
        "--fireability" => "leave it out: --xml reads fireability formulas as they are",
        "--auto-reduce"
        | "--reduced"
        | "--save-reduced-net"
        | "--show-reduction-ratio"
        | "--project"
        | "--drop-incomplete"
        | "--projection-timeout"
        | "--show-projection"
        | "--save-projection"
        | "--show-shadow-completeness" => {
            "leave it out: the net is sliced for each formula without any flag"
        }
        "--auto-enumerative" | "--enumerative" => {
            "use --methods walk, or leave --methods out for the default portfolio"
        }
        "--skip-non-monotonic" => "use --methods pdr-cov, which declines what is not coverability",
        "--mcc" => "use --examination NAME, or the contest script BenchKit_head.sh",
        _ => return None,
    })
}

pub fn explain(error: clap::Error) -> clap::Error {
    if let (ErrorKind::UnknownArgument, Some(ContextValue::String(flag))) =
        (error.kind(), error.get(ContextKind::InvalidArg))
        && let Some(advice) = advice(flag)
    {
        return clap::Error::raw(
            ErrorKind::UnknownArgument,
            format!("SMPT's {flag} is not supported here; {advice}\n"),
        );
    }
    error
}
