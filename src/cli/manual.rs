//! `smpt-prove manuals`: man pages and completions, where `man` and the shells look for them.

use std::path::Path;

use clap::CommandFactory;
use clap_complete::Shell;

use super::args::{CheckCli, ProveCli};
use crate::console::{Status, create_folder};
use crate::setup::{Error, Result};

const COMPLETIONS: [(Shell, &str); 3] = [
    (Shell::Bash, "bash-completion/completions"),
    (Shell::Zsh, "zsh/site-functions"),
    (Shell::Fish, "fish/vendor_completions.d"),
];

pub fn write(prefix: &Path) -> Result<Status> {
    for mut command in [ProveCli::command(), CheckCli::command()] {
        let name = command.get_name().to_owned();
        for (shell, folder) in COMPLETIONS {
            let folder = prefix.join(folder);
            create_folder(&folder)?;
            clap_complete::generate_to(shell, &mut command, &name, &folder)
                .map_err(|error| Error::in_file(&folder, error))?;
        }
        let folder = prefix.join("man/man1");
        create_folder(&folder)?;
        clap_mangen::generate_to(command, &folder)
            .map_err(|error| Error::in_file(&folder, error))?;
    }
    Ok(Status::Success)
}
