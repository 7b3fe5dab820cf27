//! Runs the built program as a user would.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// These keep the browser off the network.
const QUIET: [&str; 7] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
];

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

/// A scratch folder to run in, so that file names in the output are short and stable.
pub struct Folder(TempDir);

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_turnout"));
    command.args(arguments).current_dir(project());
    command
}

/// Runs in the project's root, where `corpus/` is.
pub fn turnout(arguments: &[&str]) -> Ran {
    run(&mut command(arguments), "")
}

/// What a console block of a manual page shows is what the command prints, but for the lines after `...`.
pub fn run_examples(page: &str) {
    let text = std::fs::read_to_string(project().join(page)).unwrap();
    let blocks = text.split("```console\n").skip(1).map(|block| block.split("```").next().unwrap());
    let examples: Vec<&str> = blocks.flat_map(|block| block.split("$ turnout ").skip(1)).collect();
    assert!(!examples.is_empty());
    for example in examples {
        let (line, shown) = example.split_once('\n').unwrap();
        let pieces = line.split('\'').enumerate();
        let words =
            pieces.flat_map(|(at, piece)| if at % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() });
        let ran = turnout(&words.collect::<Vec<_>>());
        assert!(
            ran.out.starts_with(shown.split("...\n").next().unwrap().trim_end()),
            "{line}:\n{}{}",
            ran.out,
            ran.err
        );
    }
}

pub fn run(command: &mut Command, input: &str) -> Ran {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // A command may end without reading its input.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { status: output.status.code().expect("no signal ends it"), out: text(output.stdout), err: text(output.stderr) }
}

/// Whether an outside tool is on the path. Without it a test is skipped aloud, and fails in CI.
pub fn has_tool(name: &str) -> bool {
    let found = which::which(name).is_ok();
    assert!(found || std::env::var_os("CI").is_none(), "{name} must be installed in CI");
    if !found {
        // Written directly, because the test harness hides what `eprintln!` prints.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        let _ = writeln!(std::io::stderr(), "skipped in {test}: {name} is not on the path");
    }
    found
}

/// Opens a page in headless Chromium with a script added, which leaves JSON in an element `sights`.
/// `None` without a browser.
pub fn browse(folder: &Folder, page: &str, script: &str) -> Option<Value> {
    let (page, script) = (folder.path(page), format!("<script>{script}</script></body>"));
    std::fs::write(&page, std::fs::read_to_string(&page).unwrap().replace("</body>", &script)).unwrap();
    has_tool("chromium").then(|| {
        let mut browser = Command::new("chromium");
        browser.args(QUIET).arg(format!("--user-data-dir={}", folder.path("profile").display()));
        // Chromium's sandbox cannot start as root.
        browser.args((run(Command::new("id").arg("-u"), "").out.trim() == "0").then_some("--no-sandbox"));
        let dump = run(browser.arg("--dump-dom").arg(page), "");
        let (_, rest) = dump.out.split_once(r#"<script id="sights" type="application/json">"#).expect(&dump.err);
        serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
    })
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        for (name, content) in files {
            std::fs::write(folder.path(name), content).unwrap();
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = command(arguments);
        command.current_dir(self.0.path());
        command
    }

    pub fn turnout(&self, arguments: &[&str]) -> Ran {
        run(&mut self.command(arguments), "")
    }
}

impl Ran {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error} in {:?}\n{}", self.out, self.err))
    }

    /// The verdicts of a `--json` run, in order.
    pub fn verdicts(&self) -> Vec<String> {
        let verdict = |property: &Value| property["verdict"].as_str().unwrap().to_owned();
        self.json()["properties"].as_array().unwrap().iter().map(verdict).collect()
    }
}
