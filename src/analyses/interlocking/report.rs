//! The page of a verification: the verdicts, and the track on which their traces are played.

use serde_json::json;

use super::summary::Summary;
use crate::analyses::explain::{Page, escaped};
use crate::gts::Gts;

const STYLE: &str = include_str!("draw/player.css");
const SCRIPT: &str = include_str!("draw/player.js");
const KEY: &str = include_str!("draw/key.html");

impl Summary<'_> {
    pub fn report(&self, title: &str) -> String {
        let (plan, names, mut page) = (self.generator.plan, &self.generator.names, Page::new(title));
        let drawing = plan.draw_objects(&|item| names.shown(names.of(item)).into());
        let model = self.verification.failures.values().map(|failure| &failure.gts);
        let states = json!({"green": states_within(model.clone(), "Green"), "moving": states_within(model, "Moving")});
        page.add_html(&format!(
            "<style>\n{STYLE}</style>\n<p class=\"summary lead\">{}. {}</p>\n\
             <section id=\"track\" class=\"card\" data-states=\"{}\" aria-label=\"Track\">{KEY}\
             <div id=\"panel\" tabindex=\"0\">{drawing}</div></section>\n<script>\n{SCRIPT}</script>\n",
            escaped(&self.scope()),
            escaped(&self.conclusion()),
            escaped(&states.to_string()),
        ));
        for requirement in self.requirements() {
            let (name, verdict) = (requirement.name(), self.verification.verdict(requirement));
            match self.explained.get(&requirement) {
                Some((narrator, ruling)) => page.add_rulings(narrator, std::slice::from_ref(ruling)),
                None => page.add_html(&format!(
                    "<div class=\"card\"><span class=\"badge {verdict}\">{verdict}</span><code>{name}</code></div>\n"
                )),
            }
        }
        for (heading, text) in [("Routes", plan.route_table()), ("Assumptions", plan.assumptions.join("\n"))] {
            if !text.is_empty() {
                let text = escaped(&text);
                page.add_html(&format!(
                    "<details class=\"card\"><summary>{heading}</summary><pre>{text}</pre></details>\n"
                ));
            }
        }
        page.finish()
    }
}

/// A state's name and those of its substates, which are the user's to choose.
fn states_within<'a>(models: impl Iterator<Item = &'a Gts>, outer: &'a str) -> Vec<&'a str> {
    let mut names = vec![outer];
    for chart in models.flat_map(|gts| gts.components.iter()).filter_map(|component| component.chart.as_ref()) {
        // Parents come before their children.
        for state in chart.states.iter() {
            if state.parent.is_some_and(|it| names.contains(&&*chart.states[it].name)) && !names.contains(&&*state.name)
            {
                names.push(&state.name);
            }
        }
    }
    names
}
