//! A scratch folder to run the programs in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub const PROVE: &str = env!("CARGO_BIN_EXE_smpt-prove");
pub const CHECK: &str = env!("CARGO_BIN_EXE_smpt-check");
pub const SOLVERS: [&str; 3] = ["yices", "z3", "cvc5"];

/// Whether `p` can be 28 is beyond a walk, which never ends on this net. It can be 31.
pub const PARITY: &str = "pl p (1) tr add -> p*2 tr take p*2 ->";

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    /// Asserts the exit code, and that one of the streams has the text.
    #[track_caller]
    pub fn gives(&self, code: i32, text: &str) -> &Self {
        assert!(
            self.code == Some(code) && (self.stdout.contains(text) || self.stderr.contains(text)),
            "expected {code} and `{text}`, got {self:#?}"
        );
        self
    }

    /// The third word of each result line, in the order of the ids.
    pub fn verdicts(&self) -> Vec<&str> {
        let mut lines: Vec<_> = self.stdout.lines().collect();
        lines.sort_unstable();
        lines.into_iter().map(|line| line.split(' ').nth(2).unwrap()).collect()
    }

    pub fn json(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

pub struct Sandbox(TempDir);

impl Sandbox {
    /// It has links to the project's `examples`, `certificates` and `tests`.
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        for folder in ["examples", "certificates", "tests"] {
            std::os::unix::fs::symlink(project(folder), sandbox.path(folder)).unwrap();
        }
        sandbox
    }

    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let sandbox = Self::new();
        sandbox.write(name, content);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(self.path(folder))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// `arguments` are split as a shell would. The user's own configuration is out of sight.
    pub fn command(&self, program: impl AsRef<Path>, arguments: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command
            .env("XDG_CONFIG_HOME", self.path("config"))
            .env_remove("SMPT_SOLVERS_FILE")
            .env("SMPT_TEST_SANDBOX", self.0.path());
        command
    }

    pub fn prove(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(PROVE, arguments))
    }

    pub fn check(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(CHECK, arguments))
    }

    /// The verdicts of a run, each of which the checker has accepted from the same command line.
    #[track_caller]
    pub fn certified(&self, arguments: &str) -> Vec<String> {
        let arguments = format!("{arguments} --certificates proofs --timeout 60");
        let (proved, checked) = (self.prove(&arguments), self.check(&arguments));
        proved.gives(0, "FORMULA");
        for line in proved.stdout.lines() {
            let (id, verdict) = line
                .split_once(" TECHNIQUES ")
                .unwrap()
                .0
                .strip_prefix("FORMULA ")
                .unwrap()
                .rsplit_once(' ')
                .unwrap();
            checked.gives(0, &format!("CERTIFICATE {id} VALID {verdict}\n"));
        }
        proved.verdicts().into_iter().map(str::to_owned).collect()
    }

    /// Sets up a solver called `fake` that runs a shell script, in which `$REAL` is a real solver.
    pub fn fake_solver(&self, script: &str) {
        let real = format!("REAL='{} -in'\n", self.solver_path("z3"));
        self.write("fake.sh", real + script);
        self.write(
            "config/smpt/solvers.toml",
            format!("[fake]\ncommand = '/bin/sh'\nargs = ['{}']", self.path("fake.sh").display()),
        );
    }

    pub fn solver_path(&self, name: &str) -> String {
        let listed = Self::new().prove("solvers --json").json();
        listed.iter().find(|solver| solver["name"] == name).unwrap()["path"]
            .as_str()
            .expect("the solver is installed")
            .to_owned()
    }

    /// What a script returns in headless Chromium, once the page's own scripts have run.
    pub fn in_browser(&self, page: &str, script: &str) -> Value {
        let probe = format!(
            "<script>document.body.textContent = 'FOUND' + JSON.stringify((() => {{ {script} }})()) + 'FOUND';</script></body>"
        );
        self.write("probed.html", self.read(page).replace("</body>", &probe));
        let mut flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync".to_owned();
        // Chromium refuses to start as root with its sandbox on.
        flags += if rustix::process::geteuid().is_root() { " --no-sandbox" } else { "" };
        flags += " --user-data-dir=profile --dump-dom probed.html";
        let shown = Run::of(&mut self.command("chromium", &flags)).stdout;
        serde_json::from_str(shown.split("FOUND").nth(1).unwrap()).expect("the script ran")
    }

    /// How many processes that were started from this sandbox are alive.
    pub fn processes(&self) -> usize {
        let mark = format!("SMPT_TEST_SANDBOX={}\0", self.0.path().display());
        let environments = fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| fs::read(entry.ok()?.path().join("environ")).ok());
        environments
            .filter(|environment| String::from_utf8_lossy(environment).contains(&mark))
            .count()
    }
}

/// Waits for something that must happen. The limit only keeps a failing test from hanging.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(60), "never happened: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The rows of a tab-separated table of the project, without its heading.
pub fn table(path: &str) -> Vec<Vec<String>> {
    fs::read_to_string(project(path))
        .unwrap()
        .lines()
        .skip(1)
        .map(|line| line.split('\t').map(str::to_owned).collect())
        .collect()
}

pub fn property_set(properties: &[(&str, &str)]) -> String {
    let property = |(id, formula): &(&str, &str)| {
        format!("<property><id>{id}</id>\n<formula>{formula}</formula></property>\n")
    };
    format!(
        "<property-set xmlns='http://mcc.lip6.fr/'>\n{}</property-set>",
        properties.iter().map(property).collect::<String>()
    )
}

/// The contest's way to ask whether `place` can hold exactly `tokens`.
pub fn can_hold(place: &str, tokens: u32) -> String {
    format!(
        "<exists-path><finally><integer-eq><tokens-count><place>{place}</place></tokens-count><integer-constant>{tokens}</integer-constant></integer-eq></finally></exists-path>"
    )
}
