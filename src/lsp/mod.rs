//! The language server, for UMC, AltaRica and track plans.
//!
//! This thread answers requests from the open texts. Diagnostics come from the compiler itself, which
//! runs in a process of its own after each edit (`diagnostics`).

mod diagnostics;
mod documents;
mod highlight;
mod navigate;
mod positions;
mod uri;

use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification;
use lsp_types::request::{self, Request as _};
use lsp_types::{CompletionOptions, OneOf, PositionEncodingKind, ServerCapabilities, TextDocumentSyncKind};
use serde_json::json;

use self::diagnostics::Diagnostics;
use self::documents::Documents;
use crate::source::Diagnostic;

pub use diagnostics::compile;

/// Serves one client on standard input and output. `compiler` are the arguments that make this
/// program call [`compile`]. It gives whether the client asked for the end before it came.
pub fn serve(compiler: Vec<String>) -> Result<bool, Diagnostic> {
    let broken = |error| Diagnostic::error(format!("the client does not speak the language server protocol: {error}"));
    let (connection, threads) = Connection::stdio();
    let (id, _) = connection.initialize_start().map_err(broken)?;
    let server = json!({ "name": "turnout", "version": env!("CARGO_PKG_VERSION") });
    connection
        .initialize_finish(id, json!({ "capabilities": capabilities(), "serverInfo": server }))
        .map_err(broken)?;

    let sender = connection.sender.clone();
    // A client that has gone away ends the loop below.
    let diagnostics = Diagnostics::start(compiler, move |message| drop(sender.send(message)))?;
    let mut server = Server { documents: Documents::default(), diagnostics, is_shut_down: false };
    for message in &connection.receiver {
        match message {
            Message::Request(request) => drop(connection.sender.send(server.respond(request).into())),
            Message::Notification(notice) => server.take(notice),
            Message::Response(_) => {}
        }
    }
    let is_shut_down = server.is_shut_down;
    drop((server, connection));
    threads.join().map_err(|error| Diagnostic::error(format!("the connection to the client broke: {error}")))?;
    Ok(is_shut_down)
}

fn capabilities() -> ServerCapabilities {
    ServerCapabilities {
        position_encoding: Some(PositionEncodingKind::UTF16),
        text_document_sync: Some(TextDocumentSyncKind::FULL.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        hover_provider: Some(true.into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(vec![".".into()]),
            ..Default::default()
        }),
        semantic_tokens_provider: Some(highlight::options().into()),
        ..ServerCapabilities::default()
    }
}

struct Server {
    documents: Documents,
    diagnostics: Diagnostics,
    is_shut_down: bool,
}

impl Server {
    fn respond(&mut self, request: Request) -> Response {
        match request.method.as_str() {
            request::Shutdown::METHOD => {
                self.is_shut_down = true;
                Response::new_ok(request.id, ())
            }
            _ if self.is_shut_down => refusal(request, ErrorCode::InvalidRequest, "the server is shut down"),
            request::GotoDefinition::METHOD => self.answer::<request::GotoDefinition>(request, navigate::definition),
            request::References::METHOD => self.answer::<request::References>(request, navigate::references),
            request::HoverRequest::METHOD => self.answer::<request::HoverRequest>(request, navigate::hover),
            request::Completion::METHOD => self.answer::<request::Completion>(request, navigate::completion),
            request::DocumentSymbolRequest::METHOD => {
                self.answer::<request::DocumentSymbolRequest>(request, navigate::outline)
            }
            request::SemanticTokensFullRequest::METHOD => {
                self.answer::<request::SemanticTokensFullRequest>(request, highlight::tokens)
            }
            _ => refusal(request, ErrorCode::MethodNotFound, "this request is not supported"),
        }
    }

    fn answer<R: request::Request>(
        &self,
        mut request: Request,
        handler: fn(&Documents, R::Params) -> R::Result,
    ) -> Response {
        match serde_json::from_value(request.params.take()) {
            Err(error) => refusal(request, ErrorCode::InvalidParams, &error.to_string()),
            Ok(params) => match catch_unwind(AssertUnwindSafe(|| handler(&self.documents, params))) {
                Ok(result) => Response::new_ok(request.id, result),
                Err(_) => refusal(request, ErrorCode::InternalError, "this text met a fault in Turnout"),
            },
        }
    }

    /// A notification has no answer, so one that is unknown or malformed is passed over.
    fn take(&mut self, notice: Notification) {
        use notification::{
            DidChangeTextDocument as Change, DidCloseTextDocument as Close, DidOpenTextDocument as Open,
        };
        let uri = if let Some(opened) = params::<Open>(&notice) {
            let document = opened.text_document;
            self.documents.open(document.uri.clone(), document.version, document.text);
            document.uri
        } else if let Some(changed) = params::<Change>(&notice) {
            self.documents.change(&changed.text_document, changed.content_changes);
            changed.text_document.uri
        } else if let Some(closed) = params::<Close>(&notice) {
            self.documents.close(&closed.text_document.uri);
            closed.text_document.uri
        } else {
            return;
        };
        self.diagnostics.refresh(uri, self.documents.texts());
    }
}

fn params<N: notification::Notification>(notice: &Notification) -> Option<N::Params> {
    (notice.method == N::METHOD).then(|| serde_json::from_value(notice.params.clone()).ok()).flatten()
}

fn refusal(request: Request, code: ErrorCode, message: &str) -> Response {
    Response::new_err(request.id, code as i32, message.into())
}
