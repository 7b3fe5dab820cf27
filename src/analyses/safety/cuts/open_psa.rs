//! Writes a fault tree in the Open-PSA Model Exchange Format.

use std::collections::{BTreeMap, BTreeSet};

use super::FaultTree;
use super::tree::Gate;
use crate::analyses::safety::{FailureId, xml_text};
use crate::gts::reliability::Law;

impl FaultTree<'_> {
    /// Without a time, the laws are in terms of the reading tool's mission time.
    pub fn open_psa(&self, time: Option<f64>) -> String {
        let names = self.identifiers();
        let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<opsa-mef>\n");
        xml += &format!("  <define-fault-tree name=\"fault-tree\">\n    <label>{}</label>\n", label(self.title));
        let mut gates = vec![&self.root];
        let mut defined = 0;
        while let Some(&gate) = gates.get(defined) {
            xml += &format!("    <define-gate name=\"{}\">\n", gate_name(defined));
            xml += &formula(gate, &names, &mut gates);
            xml += "    </define-gate>\n";
            defined += 1;
        }
        xml += "  </define-fault-tree>\n  <model-data>\n";
        for (&id, name) in &names {
            let failure = &self.failures.events[id];
            xml +=
                &format!("    <define-basic-event name=\"{name}\">\n      <label>{}</label>\n", label(&failure.name));
            xml.extend(failure.law.as_ref().and_then(|law| expression(law, time)).map(|law| format!("      {law}\n")));
            xml += "    </define-basic-event>\n";
        }
        xml + "  </model-data>\n</opsa-mef>\n"
    }

    /// The format allows no dots in a name. Only the names of gates have a hyphen, and labels keep the true names.
    fn identifiers(&self) -> BTreeMap<FailureId, String> {
        let used = self.root.parts().into_iter().filter_map(|gate| match gate {
            Gate::Failure(id) => Some(*id),
            _ => None,
        });
        let mut taken = BTreeSet::new();
        let identify = |id: FailureId| {
            let mut name = self.failures.events[id].name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
                name.insert(0, 'e');
            }
            while !taken.insert(name.to_ascii_lowercase()) {
                name.push('_');
            }
            (id, name)
        };
        used.collect::<BTreeSet<_>>().into_iter().map(identify).collect()
    }
}

/// The format allows no label that is blank.
fn label(name: &str) -> String {
    let text = xml_text(name);
    if text.trim().is_empty() { format!("'{text}'") } else { text }
}

fn gate_name(index: usize) -> String {
    if index == 0 { "top-event".into() } else { format!("gate-{index}") }
}

/// Appends the gates that it refers to, which are still to be defined.
fn formula<'a>(gate: &'a Gate, names: &BTreeMap<FailureId, String>, gates: &mut Vec<&'a Gate>) -> String {
    let mut reference = |input: &'a Gate| match input {
        Gate::Failure(id) => format!("<basic-event name=\"{}\"/>", names[id]),
        _ => {
            gates.push(input);
            format!("<gate name=\"{}\"/>", gate_name(gates.len() - 1))
        }
    };
    let (tag, inputs) = match gate {
        Gate::Failure(_) => return format!("      {}\n", reference(gate)),
        Gate::And(inputs) => ("and", inputs),
        Gate::Or(inputs) => ("or", inputs),
    };
    if inputs.is_empty() {
        return format!("      <constant value=\"{}\"/>\n", matches!(gate, Gate::And(_)));
    }
    let inputs: String = inputs.iter().map(|input| format!("        {}\n", reference(input))).collect();
    format!("      <{tag}>\n{inputs}      </{tag}>\n")
}

fn expression(law: &Law, time: Option<f64>) -> Option<String> {
    let number = |value: f64| format!("<float value=\"{value:?}\"/>");
    let time = time.map_or("<system-mission-time/>".into(), number);
    Some(match *law {
        Law::Exponential { rate } => format!("<exponential>{}{time}</exponential>", number(rate)),
        Law::Weibull { scale, shape } => {
            format!("<Weibull>{}{}{}{time}</Weibull>", number(scale), number(shape), number(0.0))
        }
        Law::Constant { probability } => number(probability),
        Law::Dirac { delay } => format!("<ite><geq>{time}{}</geq>{}{}</ite>", number(delay), number(1.0), number(0.0)),
        Law::Uniform { low, high } => {
            let share = format!("<div><sub>{time}{}</sub>{}</div>", number(low), number(high - low));
            format!("<max>{}<min>{}{share}</min></max>", number(0.0), number(1.0))
        }
        Law::Other { .. } => return None,
    })
}
