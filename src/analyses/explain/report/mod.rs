//! The report: one HTML page that needs no network, with the verdicts and a stepper for their traces.
//!
//! The verdicts are plain HTML. The models, their figures and the traces go into the page as JSON,
//! from which its scripts draw, setting every name as text and never as markup.

mod data;
mod figure;
mod placement;

use self::data::{Data, Model, Trace};
use super::results::Incident;
use super::{Account, Narrator, Results, Ruling, counted};
use crate::gts::Path;
use crate::logic::Verdict;

const STYLE: &str = include_str!("style.css");
const STEPPER: &str = include_str!("stepper.html");
const SCRIPTS: [&str; 4] =
    [include_str!("dom.js"), include_str!("figure.js"), include_str!("sequence.js"), include_str!("stepper.js")];

pub struct Page {
    title: String,
    body: String,
    data: Data,
}

/// Text as HTML, fit for an element's content or a quoted attribute.
pub fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(text.into(), |text, (special, entity)| text.replace(*special, entity))
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self { title: escaped(title), body: String::new(), data: Data::default() }
    }

    /// Adds markup as it is.
    pub fn add_html(&mut self, html: &str) {
        self.body += html;
    }

    /// Everything that a run of `check` found.
    pub fn add_results(&mut self, results: &Results) {
        let summary = [results.summary()].into_iter().chain(results.growth()).collect::<Vec<_>>().join(" ");
        self.body += &format!("<p class=\"summary {}\">{}</p>\n", results.verdict(), escaped(&summary));
        if !results.assumptions().is_empty() {
            let lines = escaped(&results.assumption_lines().join("\n"));
            self.body +=
                &format!("<details class=\"card\" open><summary>Assumptions</summary><pre>{lines}</pre></details>\n");
        }
        self.add_rulings(&results.narrator, &results.rulings);
        for Incident { headline, account } in results.incidents() {
            self.add_card(&results.narrator, None, headline, account);
        }
        for remarks in results.remarks.iter().filter(|remarks| !remarks.items.is_empty()) {
            let (heading, lines) = (remarks.heading(), escaped(&remarks.lines(&results.narrator).join("\n")));
            self.body += &format!("<details class=\"card\"><summary>{heading}</summary><pre>{lines}</pre></details>\n");
        }
    }

    /// Verdicts on one model. A page may have those of several.
    pub fn add_rulings(&mut self, narrator: &Narrator, rulings: &[Ruling]) {
        self.data.models.push(Model::new(narrator));
        for Ruling { formula, finding, account } in rulings {
            self.add_card(narrator, Some(finding.verdict), formula, account);
        }
    }

    fn add_card(&mut self, narrator: &Narrator, verdict: Option<Verdict>, heading: &str, account: &Account) {
        let (mut buttons, is_first) = (String::new(), self.data.traces.is_empty());
        if let Some(trace) = &account.trace {
            buttons += &self.add_trace(narrator, heading, trace);
        }
        for branch in &account.branches {
            buttons += &self.add_trace(narrator, &format!("{heading}: {}", branch.claim), &branch.path);
        }
        let badge = verdict.map_or("found".into(), |verdict| verdict.to_string());
        let (heading, prose) = (escaped(heading), escaped(&account.prose.without_steps().to_string()));
        let is_wanted = verdict.map_or(is_first, |verdict| verdict != Verdict::Holds);
        let open = if is_wanted { " open" } else { "" };
        self.body += &format!(
            "<details class=\"card\"{open}><summary><span class=\"badge {badge}\">{badge}</span>\
             <code>{heading}</code>{buttons}</summary><pre>{prose}</pre></details>\n"
        );
    }

    /// Adds a trace of the latest model, and gives the button that opens it.
    fn add_trace(&mut self, narrator: &Narrator, title: &str, path: &Path) -> String {
        let (number, length) = (self.data.traces.len(), counted(path.steps.len(), "step"));
        let trace = Trace::new(narrator, self.data.models.len() - 1, title, path, &mut self.data.sources);
        self.data.traces.push(trace);
        format!("<button data-trace=\"{number}\" title=\"{}\">{length}</button>", escaped(title))
    }

    pub fn finish(self) -> String {
        // With no `<` left, nothing in the data can end its element.
        let data = serde_json::to_string(&self.data).expect("every key is a string").replace('<', "\\u003c");
        format!(
            include_str!("page.html"),
            title = self.title,
            style = STYLE,
            body = self.body,
            stepper = STEPPER,
            data = data,
            script = SCRIPTS.join("\n"),
        )
    }
}
