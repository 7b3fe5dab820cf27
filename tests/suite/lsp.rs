//! The language server, from a plain client and from Neovim.

use std::io::BufReader;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::run::{Folder, has_tool, project, run};

/// The comment makes bytes, letters and UTF-16 columns differ.
const GATE: &str = "\
Class Gate is
  Signals: lower;
  Vars: /* 𝄞é */ angle: int; -- in degrees
  Transitions:
    Up -> Up { /* 𝄞é */ lower [angle < 2] / angle := angle + 1 }
end Gate
Objects: gate: Gate
";

struct Client {
    server: Child,
    messages: Receiver<Message>,
    folder: Folder,
    /// Numbers both the requests and the versions of texts.
    count: i32,
}

impl Client {
    fn start(files: &[(&str, &str)], options: &[&str]) -> Self {
        let folder = Folder::with(files);
        let mut server =
            folder.command(&["lsp"]).args(options).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut printed, (sender, messages)) = (BufReader::new(server.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| Message::read(&mut printed).unwrap()).try_for_each(|it| sender.send(it).ok())
        });
        let mut client = Self { messages, server, folder, count: 0 };
        client.request("initialize", json!({ "capabilities": {} }));
        client.notify("initialized", json!({}));
        client
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path(name).display())
    }

    fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn next(&mut self) -> Message {
        self.messages.recv_timeout(Duration::from_secs(60)).expect("the server answers")
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        self.count += 1;
        let request = Request::new(self.count.into(), method.into(), params);
        Message::from(request).write(self.server.stdin.as_mut().unwrap()).unwrap();
        loop {
            if let Message::Response(response) = self.next() {
                return response.response_result.unwrap_or_else(|error| panic!("{method}: {}", error.message));
            }
        }
    }

    fn ask(&mut self, what: &str, name: &str, [line, character]: [u32; 2]) -> Value {
        let (document, position) = (json!({ "uri": self.uri(name) }), json!({ "line": line, "character": character }));
        let context = json!({ "includeDeclaration": false, "triggerKind": 1 });
        self.request(
            &format!("textDocument/{what}"),
            json!({ "textDocument": document, "position": position, "context": context }),
        )
    }

    fn change(&mut self, name: &str, change: Value) {
        self.count += 1;
        let document = json!({ "uri": self.uri(name), "version": self.count });
        self.notify("textDocument/didChange", json!({ "textDocument": document, "contentChanges": [change] }));
    }

    fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        loop {
            if let Message::Notification(notice) = self.next()
                && notice.params["uri"] == self.uri(name)
            {
                return notice.params["diagnostics"].as_array().unwrap().clone();
            }
        }
    }

    /// Replaces a document's text, and waits for its diagnostics.
    fn edit(&mut self, name: &str, text: &str) -> Vec<Value> {
        self.change(name, json!({ "text": text }));
        self.diagnostics(name)
    }

    fn end(mut self) {
        self.request("shutdown", Value::Null);
        self.notify("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}

fn each<'a>(items: &'a Value, key: &str) -> Vec<&'a Value> {
    items.as_array().unwrap().iter().map(|item| &item[key]).collect()
}

#[test]
fn neovim_marks_a_misspelt_variable_clears_the_mark_and_finds_a_definition() {
    if !has_tool("nvim") {
        return;
    }
    let folder = Folder::with(&[("gate.umc", GATE), ("edit.lua", include_str!("lsp/neovim.lua"))]);
    let mut neovim = Command::new("nvim");
    neovim
        .current_dir(folder.path(""))
        .env("PROGRAM", env!("CARGO_BIN_EXE_turnout"))
        .env("XDG_CACHE_HOME", folder.path(""));
    neovim
        .args(["--headless", "--noplugin", "-n", "-i", "NONE", "-u"])
        .arg(project().join("editors/neovim/turnout.lua"));
    let ran =
        run(neovim.args(["--cmd", "let g:turnout_program = $PROGRAM", "-c", "luafile edit.lua", "-c", "qall!"]), "");
    let shown = std::fs::read_to_string(folder.path("shown")).expect(&ran.err);
    assert_eq!(shown, "misspelt: [angel]\nmended: []\ndefined: angle: int; -- in degrees\n");
}

#[test]
fn every_feature_counts_columns_in_utf16_on_unsaved_text() {
    let mut client = Client::start(&[], &[]);
    let marks = client.edit("gate.umc", &GATE.replace("angle + 1", "angel + 1").replace('\n', "\r\n"));
    assert_eq!(marks[0]["range"], range(4, 54, 59));
    assert!(marks[0]["message"].as_str().unwrap().contains("did you mean `angle`?"), "{marks:?}");
    client.change("gate.umc", json!({ "range": range(4, 57, 59), "text": "le" }));
    assert!(client.diagnostics("gate.umc").is_empty());

    assert_eq!(each(&client.ask("definition", "gate.umc", [4, 55]), "range"), [&range(2, 18, 23)]);
    let references = client.ask("references", "gate.umc", [2, 18]);
    assert_eq!(each(&references, "range"), [&range(4, 32, 37), &range(4, 45, 50), &range(4, 54, 59)]);
    let hover = client.ask("hover", "gate.umc", [4, 55]);
    assert_eq!(hover["contents"]["value"], "variable angle  [gate.umc:3]\nangle: int\nin degrees");
    let outline = client.ask("documentSymbol", "gate.umc", [0, 0]);
    assert_eq!(each(&outline, "name"), ["Gate", "gate"]);
    assert_eq!(each(&outline[0]["children"], "name"), ["lower", "angle", "Up"]);
    assert_eq!(each(&client.ask("completion", "gate.umc", [4, 54]), "label")[..3], ["lower", "angle", "Up"]);
    let tokens = client.ask("semanticTokens/full", "gate.umc", [0, 0]);
    let (keyword, declared_class) = ([0, 0, 5, 0, 0], [0, 6, 4, 3, 1]);
    assert_eq!(tokens["data"].as_array().unwrap()[..10], [keyword, declared_class].concat());
    client.end();
}

#[test]
fn altarica_and_track_plans_get_their_own_readers() {
    let mut client = Client::start(&[], &[]);
    let marks =
        client.edit("pump", "node Pump\n state on : bool;\n event stop;\n trans on |- stop -> onn := false;\nedon\n");
    assert_eq!(marks[0]["range"], range(3, 21, 24));
    assert_eq!(each(&client.ask("definition", "pump", [3, 14]), "range"), [&range(2, 7, 11)]);

    let marks = client.edit("line", "plan version 1\ncircuit west: right east\ncircuit east: left wets\n");
    assert_eq!(marks[0]["range"], range(2, 19, 23));
    assert_eq!(each(&client.ask("definition", "line", [1, 21]), "range"), [&range(2, 8, 12)]);
    client.end();
}

#[test]
fn an_unsaved_included_file_stands_in_for_the_saved_one() {
    let (class, objects) = GATE.split_at(GATE.find("Objects").unwrap());
    let mut client = Client::start(&[("classes.umc", class)], &[]);
    assert!(client.edit("top.umc", &format!("#include \"classes.umc\"\n{objects}")).is_empty());
    let found = client.ask("definition", "top.umc", [1, 16]);
    assert!(found[0]["uri"].as_str().unwrap().ends_with("/classes.umc"));

    client.change("classes.umc", json!({ "text": class.replace("angle + 1", "angel + 1") }));
    let marks = client.diagnostics("top.umc");
    assert!(marks[0]["message"].as_str().unwrap().starts_with("classes.umc:5: "), "{marks:?}");
    assert_eq!(marks[0]["relatedInformation"][0]["location"]["range"], range(4, 54, 59));
    client.end();
}

#[test]
fn a_text_that_is_too_much_for_the_compiler_costs_one_warning() {
    let mut client = Client::start(&[], &["--memory", "1M"]);
    let huge = "node Cell state bits : bool[9000]; edon node Main sub cells : Cell[9000]; edon";
    assert_eq!(client.edit("huge.alt", huge).len(), 1);
    assert!(client.edit("gate.umc", GATE).is_empty());
    client.end();
}

#[test]
fn no_edit_ends_the_server() {
    let (mut client, mut random) = (Client::start(&[], &[]), fastrand::Rng::with_seed(1));
    let models = [GATE, include_str!("../../corpus/level-crossing.alt"), include_str!("../../corpus/junction.plan")];
    let deep = ["(".repeat(5000), "if ".repeat(1200)];
    for model in models.into_iter().cycle().take(30) {
        let at = model.floor_char_boundary(random.usize(..model.len()));
        let scrap =
            random.choice(["\0", "𝄞", "/*", "}", "\r", "\"", "\u{feff}", "#include x\n", &deep[0], &deep[1]]).unwrap();
        let rest = &model[model.floor_char_boundary(at + random.usize(..200))..];
        client.change("model", json!({ "text": format!("{}{scrap}{rest}", &model[..at]) }));
        client.change(
            "model",
            json!({ "range": range(random.u32(..99), random.u32(..99), random.u32(..99)), "text": "." }),
        );
        for what in ["definition", "references", "hover", "completion", "documentSymbol", "semanticTokens/full"] {
            client.ask(what, "model", [random.u32(..20), random.u32(..40)]);
        }
    }
    client.notify("textDocument/didChange", json!({ "nonsense": 1 }));
    assert_eq!(client.ask("hover", "never-opened", [0, 0]), Value::Null);
    assert!(client.edit("gate.umc", GATE).is_empty());
    client.end();
}
