//! Compiles the open texts after each edit, and publishes what the compiler says.
//!
//! Each compilation is a process of its own. So the next edit can end it at once, and a text that
//! exhausts time, memory or the stack costs one diagnostic rather than the server.

use std::collections::VecDeque;
use std::io::Read;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;

use lsp_server::{Message, Notification};
use lsp_types::notification::{Notification as _, PublishDiagnostics};
use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, Location, PublishDiagnosticsParams, Range, Uri};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::documents::{Place, Texts};
use super::uri;
use crate::api::editing;
use crate::host::files;
use crate::host::subprocess::Subprocess;
use crate::source::{Diagnostic, Span};

/// The server's end of the thread that does the work.
pub struct Diagnostics {
    events: Sender<Event>,
    worker: Option<JoinHandle<()>>,
}

enum Event {
    /// A document was opened, changed or closed.
    Edited(Uri, Texts),
    /// What the compilation of this number printed.
    Compiled(u64, Vec<u8>),
    End,
}

/// What a compiling process reads.
#[derive(Serialize, Deserialize)]
struct Job {
    uri: Uri,
    texts: Texts,
}

/// What it prints.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Outcome {
    diagnostics: Option<Vec<lsp_types::Diagnostic>>,
    files_read: Vec<PathBuf>,
    /// In place of diagnostics, from the watchdog.
    limit: Option<String>,
}

struct Worker<Publish> {
    compiler: Vec<String>,
    publish: Publish,
    events: Sender<Event>,
    texts: Texts,
    /// The documents whose diagnostics are out of date. The first is being compiled.
    stale: VecDeque<Uri>,
    running: Option<Subprocess>,
    compilations: u64,
    /// By the URI of the document.
    files_read: FxHashMap<String, Vec<PathBuf>>,
}

impl Diagnostics {
    pub fn start(compiler: Vec<String>, publish: impl Fn(Message) + Send + 'static) -> Result<Self, Diagnostic> {
        let (events, received) = mpsc::channel();
        let worker = Worker {
            compiler,
            publish,
            events: events.clone(),
            texts: Texts::default(),
            stale: VecDeque::new(),
            running: None,
            compilations: 0,
            files_read: FxHashMap::default(),
        };
        let thread = std::thread::Builder::new().spawn(move || worker.run(&received));
        let thread = thread.map_err(|error| Diagnostic::error(format!("cannot start a thread: {error}")))?;
        Ok(Self { events, worker: Some(thread) })
    }

    pub fn refresh(&self, edited: Uri, texts: Texts) {
        // The worker outlives this handle.
        let _ = self.events.send(Event::Edited(edited, texts));
    }
}

impl Drop for Diagnostics {
    fn drop(&mut self) {
        let _ = self.events.send(Event::End);
        let _ = self.worker.take().map(JoinHandle::join);
    }
}

impl<Publish: Fn(Message)> Worker<Publish> {
    fn run(mut self, events: &Receiver<Event>) {
        while let Ok(first) = events.recv() {
            for event in [first].into_iter().chain(events.try_iter()) {
                match event {
                    Event::Edited(uri, texts) => self.invalidate(uri, texts),
                    Event::Compiled(number, printed) if number == self.compilations && self.running.is_some() => {
                        self.finish(serde_json::from_slice(&printed).unwrap_or_default());
                    }
                    Event::Compiled(..) => {}
                    Event::End => return,
                }
            }
            self.start_next();
        }
    }

    fn invalidate(&mut self, edited: Uri, texts: Texts) {
        (self.texts, self.running) = (texts, None);
        let file = files::real_path(&uri::path(&edited));
        let readers = self.files_read.iter().filter(|(_, files)| files.contains(&file));
        for uri in readers.filter_map(|(reader, _)| reader.parse().ok()).chain([edited]) {
            self.stale.retain(|other| *other != uri);
            self.stale.push_front(uri);
        }
    }

    fn start_next(&mut self) {
        while let Some(uri) = self.stale.front().cloned().filter(|_| self.running.is_none()) {
            if self.texts.get(&uri).is_none() {
                self.finish(Outcome { diagnostics: Some(Vec::new()), ..Outcome::default() });
                continue;
            }
            self.compilations += 1;
            let (number, events) = (self.compilations, self.events.clone());
            let job = serde_json::to_vec(&Job { uri, texts: self.texts.clone() }).expect("every key is a string");
            match Subprocess::start(&self.compiler, job, move |printed| {
                drop(events.send(Event::Compiled(number, printed)))
            }) {
                Ok(running) => self.running = Some(running),
                Err(error) => self.finish(Outcome {
                    limit: Some(format!("the compiler did not start: {error}")),
                    ..Outcome::default()
                }),
            }
        }
    }

    fn finish(&mut self, Outcome { diagnostics, files_read, limit }: Outcome) {
        self.running = None;
        let Some(uri) = self.stale.pop_front() else { return };
        let diagnostics = diagnostics.unwrap_or_else(|| {
            let reason = limit.as_deref().unwrap_or("the compiler ended with no result");
            vec![published(
                Range::default(),
                DiagnosticSeverity::WARNING,
                format!("this text was not checked: {reason}"),
            )]
        });
        self.files_read.insert(uri.as_str().into(), files_read);
        let version = self.texts.get(&uri).map(|text| text.version);
        let params = PublishDiagnosticsParams { uri, diagnostics, version };
        (self.publish)(Notification::new(PublishDiagnostics::METHOD.into(), params).into());
    }
}

/// The compiling process: reads a job, and gives what to print.
pub fn compile(input: impl Read) -> Result<serde_json::Value, Diagnostic> {
    let misuse = || Diagnostic::error("this is only for the language server to call");
    let Job { uri, texts } = serde_json::from_reader(input).map_err(|_| misuse())?;
    let source = texts.source(texts.get(&uri).ok_or_else(misuse)?);
    let mut places: FxHashMap<String, Option<Place>> = FxHashMap::default();
    let mut locate = |span: &Span| {
        let place = places.entry(span.source().name().into()).or_insert_with(|| texts.place(span.source()));
        place.as_ref().map(|place| place.location(span))
    };
    let diagnostics = editing::diagnostics(&source).iter().map(|found| convert(found, &uri, &mut locate)).collect();
    let outcome = Outcome { diagnostics: Some(diagnostics), files_read: source.inputs().paths(), limit: None };
    serde_json::to_value(outcome).map_err(|error| Diagnostic::error(error.to_string()))
}

/// One that lies in another file is shown at the start of the document, with a link to its place.
fn convert(
    found: &Diagnostic,
    document: &Uri,
    locate: &mut impl FnMut(&Span) -> Option<Location>,
) -> lsp_types::Diagnostic {
    let (mut range, mut lines, mut related) = (Range::default(), vec![found.message().to_owned()], Vec::new());
    for (at, (span, text)) in found.labels().enumerate() {
        match locate(span) {
            Some(location) if at == 0 && location.uri == *document => {
                range = location.range;
                lines.extend((!text.is_empty()).then(|| text.to_owned()));
            }
            location => {
                if at == 0 {
                    lines[0].insert_str(0, &format!("{span}: "));
                }
                let message = if text.is_empty() { "here" } else { text }.to_owned();
                related.extend(location.map(|location| DiagnosticRelatedInformation { location, message }));
            }
        }
    }
    lines.extend_from_slice(found.notes());
    let severity = if found.is_error() { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING };
    lsp_types::Diagnostic { related_information: Some(related), ..published(range, severity, lines.join("\n")) }
}

fn published(range: Range, severity: DiagnosticSeverity, message: String) -> lsp_types::Diagnostic {
    lsp_types::Diagnostic {
        range,
        severity: Some(severity),
        source: Some("turnout".into()),
        message,
        ..Default::default()
    }
}
