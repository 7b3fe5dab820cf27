//! Results as JSON. The steps of a trace are told one by one as they are written, however many.

use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Number, Value as Json, json};

use super::record::Record;
use super::remarks::{Remark, Remarks};
use super::results::{Incident, Ruling};
use super::{Account, Narrator, Results};
use crate::gts::{Assumption, MarkKind, Path, State, Value};

/// An item of a `trace`.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StepJson {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<i64>,
    pub by: Vec<String>,
    pub transition: String,
    pub source: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub received: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discarded: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sent: Vec<Sent>,
    pub labels: Vec<String>,
    pub changes: serde_json::Map<String, Json>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assumptions: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Sent {
    pub to: String,
    pub message: String,
}

/// Something to serialise, with the narrator that tells its steps.
pub struct Told<'t, 'a, T>(pub &'t Narrator<'a>, pub &'t T);

fn value(value: &Value) -> Json {
    match value {
        Value::Int(number) => json!(number),
        Value::Bool(truth) => json!(truth),
        Value::List(items) => items.iter().map(self::value).collect(),
        Value::Symbol(_) | Value::Message(_) => json!(value.to_string()),
    }
}

fn assumption(Assumption { text, origin, loses_behaviour }: &Assumption) -> Json {
    json!({ "text": text, "source": origin.to_string(), "loses_behaviour": loses_behaviour })
}

fn texts(items: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

impl<'a> Narrator<'a> {
    pub fn step_json(&self, record: &Record) -> StepJson {
        let changes = record.changes.iter().map(|change| (self.name(change.subject).to_string(), value(&change.to)));
        StepJson {
            time: self.time(record),
            by: texts(self.mover_names(record)),
            transition: record.transition.clone(),
            source: texts(&record.origins),
            received: record.received().map(Value::to_string),
            discarded: record.discarded().map(Value::to_string),
            sent: record
                .sent()
                .map(|(to, message)| Sent { to: to.to_string(), message: message.to_string() })
                .collect(),
            labels: texts(&record.step.labels),
            changes: changes.collect(),
            assumptions: self.assumed(record.step).map(|mark| mark.text.clone()).collect(),
        }
    }

    pub fn state_json(&self, state: &State) -> serde_json::Map<String, Json> {
        let named = self.subjects().iter().zip(self.values(state));
        named.map(|(&subject, own)| (self.name(subject).to_string(), value(&own))).collect()
    }

    /// Adds the keys that describe a path: `start`, `trace`, and for a lasso `loop_start`.
    pub fn add_path<Map: SerializeMap>(&self, path: &Path, map: &mut Map) -> Result<(), Map::Error> {
        map.serialize_entry("start", &self.state_json(&path.start))?;
        map.serialize_entry("trace", &Steps(self, path))?;
        path.loop_start.map_or(Ok(()), |at| map.serialize_entry("loop_start", &at))
    }

    fn add_account<Map: SerializeMap>(&self, account: &Account, map: &mut Map) -> Result<(), Map::Error> {
        let prose = account.prose.without_steps();
        if !prose.is_empty() {
            map.serialize_entry("explanation", prose.to_string().trim_end())?;
        }
        account.trace.as_ref().map_or(Ok(()), |trace| self.add_path(trace, map))
    }
}

struct Steps<'t, 'a>(&'t Narrator<'a>, &'t Path);

impl Serialize for Steps<'_, '_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(narrator, path) = self;
        serializer.collect_seq(narrator.records(path).map(|record| narrator.step_json(&record)))
    }
}

impl Serialize for Told<'_, '_, Ruling<'_>> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(narrator, Ruling { formula, finding, account }) = self;
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("formula", formula)?;
        map.serialize_entry("verdict", &finding.verdict.to_string())?;
        if let Some(limit) = &finding.limit {
            map.serialize_entry("limit", &limit.to_string())?;
        }
        if finding.evidence.as_ref().is_some_and(|evidence| evidence.from_dive) {
            map.serialize_entry("shortest", &false)?;
        }
        if !finding.vacuity.is_empty() {
            map.serialize_entry("warnings", &finding.vacuity)?;
        }
        narrator.add_account(account, &mut map)?;
        map.end()
    }
}

impl Serialize for Told<'_, '_, Incident<'_>> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(narrator, Incident { headline, account }) = self;
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("summary", headline)?;
        narrator.add_account(account, &mut map)?;
        map.end()
    }
}

impl Serialize for Remark<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("class", &**self.class)?;
        map.serialize_entry("text", self.text)?;
        if let Some(origin) = self.origin {
            map.serialize_entry("source", &origin.to_string())?;
        }
        if !self.objects.is_empty() {
            map.serialize_entry("objects", &texts(&self.objects))?;
        }
        map.end()
    }
}

impl Serialize for Results<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (narrator, survey) = (&self.narrator, self.survey);
        let exact = |count: String| count.parse::<Number>().expect("digits are a JSON number");
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("properties", &Vec::from_iter(self.rulings.iter().map(|ruling| Told(narrator, ruling))))?;
        map.serialize_entry("states", &exact(survey.states.to_string()))?;
        map.serialize_entry("deadlocks", &exact(survey.deadlocks.to_string()))?;
        map.serialize_entry("complete", &survey.complete)?;
        if let Some(limit) = &survey.limit {
            map.serialize_entry("limit", &limit.to_string())?;
            map.serialize_entry("growing", &survey.growing)?;
        }
        if !self.assumptions().is_empty() {
            map.serialize_entry("assumptions", &Vec::from_iter(self.assumptions().iter().map(assumption)))?;
        }
        if let Some(deadlock) = &self.deadlock {
            map.serialize_entry("deadlock", &Told(narrator, deadlock))?;
        }
        map.serialize_entry("errors", &Vec::from_iter(self.faults.iter().map(|fault| Told(narrator, fault))))?;
        for Remarks { kind, items } in &self.remarks {
            let key = match kind {
                MarkKind::Fired => "dead_transitions",
                MarkKind::Entered => "unreached_states",
                MarkKind::Lost => "lost_events",
                MarkKind::Hazard => "hazards",
                MarkKind::Dialect => "dialect_warnings",
                MarkKind::Assumed => continue,
            };
            map.serialize_entry(key, items)?;
        }
        map.end()
    }
}
