//! Enforces the limits in the phases that do not look at the budget, such as lowering a model.
//!
//! The engines stop by themselves, and then tell what they know. So the watchdog ends only a run
//! that is well past a limit and has not begun to give its result. It then tells what they have noted.

use std::sync::OnceLock;
use std::thread;
use std::time::{Duration, Instant};

use serde_json::json;

use super::{Status, output};
use crate::api::Pending;
use crate::host::budget::{Budget, Limit};
use crate::host::interim::Interim;
use crate::host::memory::resident_bytes;
use crate::host::signals::{self, LastWords};
use crate::logic::Verdict;
use crate::source::{Diagnostic, grouped};

const PATROL_EVERY: Duration = Duration::from_millis(20);

/// A run that should have ended gets this long, and a tenth of the time it took, to tell what it knows.
const LEAST_GRACE: Duration = Duration::from_secs(3);

/// The engines count neither the model nor the program. Those get this, or an eighth of the limit.
const LEAST_SPARE_BYTES: u64 = 128 << 20;

/// As a shell reports a program that Ctrl-C has ended.
const INTERRUPTED: u8 = 130;

const REFUSED: &str = "the system refused more memory";

static QUESTION: OnceLock<Question> = OnceLock::new();

/// What a command asks of the engines, if their interim findings are a part of its answer.
pub enum Question {
    Stats,
    Check(Vec<Pending>),
}

/// What is said of a run that has to be ended.
struct Ending {
    status: Status,
    remark: Diagnostic,
    result: String,
}

/// A request to stop cancels the budget, so that the command prints what it knows. A second ends the program.
pub fn start(budget: Budget, as_json: bool) {
    let Ending { status, remark, result } = Ending::bare(REFUSED, as_json);
    let (status, remark) = (status.code(), remark.render(false));
    signals::on_exhaustion(LastWords { status, remark, result, has_printed: output::has_printed });

    let (stoppable, mut was_asked) = (budget.clone(), false);
    // Without a handler Ctrl-C simply ends the program, which is no reason to refuse to run.
    let _ = signals::on_stop_request(move || {
        if std::mem::replace(&mut was_asked, true) {
            signals::exit(INTERRUPTED);
        }
        stoppable.cancel();
    });
    // Without the thread the engines still keep to the limits.
    let _ = thread::Builder::new().spawn(move || patrol(&budget, as_json));
}

pub fn expect(question: Question) {
    QUESTION.get_or_init(|| question);
}

fn patrol(budget: &Budget, as_json: bool) {
    let (limit, interim) = (overrun(budget).to_string(), budget.interim().clone());
    let ending = match QUESTION.get() {
        Some(question) if interim.counts.states.bits() > 0 => Ending::partial(question, &interim, &limit, as_json),
        _ => Ending::bare(&limit, as_json),
    };
    output::exit_unless_concluding(ending.status.code(), &ending.remark, &ending.result);
    // The result may wait for a reader that never comes, and a request to stop must end that too.
    while budget.check() != Err(Limit::Interrupted) {
        thread::sleep(PATROL_EVERY);
    }
    thread::sleep(LEAST_GRACE);
    output::exit(INTERRUPTED);
}

/// Waits until the run is well past a limit.
fn overrun(budget: &Budget) -> Limit {
    let (started, mut deadline) = (Instant::now(), None);
    let most_bytes = budget.memory.saturating_add(LEAST_SPARE_BYTES.max(budget.memory / 8));
    loop {
        thread::sleep(PATROL_EVERY);
        if resident_bytes().is_some_and(|bytes| bytes > most_bytes) {
            return Limit::Memory(budget.memory);
        }
        if let Err(limit) = budget.check()
            && *deadline.get_or_insert_with(|| Instant::now() + LEAST_GRACE + started.elapsed() / 10) <= Instant::now()
        {
            return limit;
        }
    }
}

impl Ending {
    fn bare(limit: &str, as_json: bool) -> Self {
        Self {
            status: Status::Unknown,
            remark: Diagnostic::warning(format!("the run ended with no result: {limit}")),
            result: if as_json { format!("{}\n", json!({ "complete": false, "limit": limit })) } else { String::new() },
        }
    }

    fn partial(question: &Question, Interim { counts, verdicts }: &Interim, limit: &str, as_json: bool) -> Self {
        let (mut object, mut text, mut status) = (json!({}), String::new(), Status::Unknown);
        let mut counted = vec![("states", &counts.states), ("deadlocks", &counts.deadlocks)];
        match question {
            Question::Stats => counted.insert(1, ("transitions", &counts.transitions)),
            Question::Check(properties) => {
                let known = Vec::from_iter(properties.iter().map(|it| (&it.formula, it.verdict(verdicts))));
                let entry =
                    |(formula, verdict): &(_, Verdict)| json!({ "formula": formula, "verdict": verdict.to_string() });
                object["properties"] = known.iter().map(entry).collect();
                text.extend(known.iter().map(|(formula, verdict)| format!("{verdict:8}{formula}\n")));
                status = status.max(Status::of(known.iter().map(|known| known.1)));
            }
        }
        for (name, count) in counted {
            object[name] = output::json_count(count);
            text += &format!("{name:12}{:>14}\n", grouped(count));
        }
        (object["complete"], object["limit"]) = (json!(false), json!(limit));
        text += &format!("These are lower bounds: {limit}.\n");
        let remark = Diagnostic::warning(format!("the run was ended before it could explain its results: {limit}"));
        Self { status, remark, result: if as_json { format!("{object}\n") } else { text } }
    }
}
