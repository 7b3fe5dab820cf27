//! The explanation of one verdict, deadlock or run-time error.

use std::borrow::Cow;

use super::fold::Focus;
use super::narrator::Subject;
use super::prose::{Prose, counted, wrapped};
use super::record::Moment;
use super::replay::{Refusal, Replay};
use super::{Detail, Narrator};
use crate::gts::{Interpreter, Name, Path, State};
use crate::host::budget::Budget;
use crate::logic::{Basis, Evidence};
use crate::source::grouped;

/// In brief, a tree of reasons is cut off after this many lines.
const MOST_LINES: usize = 200;
/// In brief, a longer chain of reasons, which is an unrolled fixpoint, is told as one path.
const MOST_NESTING: usize = 16;
const MOST_VALUES: usize = 8;
const MOST_BRANCHES: usize = 8;

/// Every path in it has been replayed on the interpreter.
#[derive(Clone, Debug, Default)]
pub struct Account<'p> {
    pub prose: Prose,
    /// The one path that explains it, if one does.
    pub trace: Option<Cow<'p, Path>>,
    /// Where the reasons part ways, the path to the end of each way.
    pub branches: Vec<Branch>,
    /// The state with no step that the prose explains.
    pub deadlock: Option<State>,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub claim: String,
    pub path: Path,
}

impl<'p> Account<'p> {
    /// `labels` are the names of the step labels that the formula looks at.
    pub fn of_evidence(narrator: &Narrator, evidence: &'p Evidence, labels: Vec<Name>, budget: &Budget) -> Self {
        if let Err(refusal) = (Replay { gts: narrator.gts, budget }).evidence(evidence) {
            return refusal.into();
        }
        let mut focus = Focus { labels, ..Focus::default() };
        add_to_focus(narrator, evidence, &mut focus);
        let mut writer = Writer::new(narrator, focus, &evidence.path.start);
        let is_all = evidence.basis == Basis::Path && evidence.spine().skip(1).all(|part| part.path.steps.is_empty());
        let trace = if is_all { Some(Cow::Borrowed(&evidence.path)) } else { evidence.trace().map(Cow::Owned) };
        writer.tree(evidence, trace.as_deref());
        let mut branches = Vec::new();
        collect_branches(evidence, &Vec::from_iter(evidence.spine()), &mut Vec::new(), &mut branches);
        Self { trace, branches, ..writer.account }
    }

    pub fn of_deadlock(narrator: &Narrator, path: &'p Path, budget: &Budget) -> Self {
        if let Err(refusal) = (Replay { gts: narrator.gts, budget }).deadlock(path) {
            return refusal.into();
        }
        let mut writer = Writer::new(narrator, Focus { deadlock: true, ..Focus::default() }, &path.start);
        writer.steps(path, 0, Moment::default());
        writer.stuck(path.end(), 0);
        Self { trace: Some(Cow::Borrowed(path)), ..writer.account }
    }

    /// A path whose last step is what matters, such as a run-time error.
    pub fn of_path(narrator: &Narrator, path: &'p Path, budget: &Budget) -> Self {
        if let Err(refusal) = (Replay { gts: narrator.gts, budget }).run(path) {
            return refusal.into();
        }
        let mut focus = Focus::default();
        if let Some(last) = path.steps.last() {
            focus.add_reads(narrator, &narrator.gts.transitions[last.transition]);
        }
        let mut writer = Writer::new(narrator, focus, &path.start);
        writer.steps(path, 0, Moment::default());
        writer.account.prose.say_each(0, state_of_error(narrator, path));
        Self { trace: Some(Cow::Borrowed(path)), ..writer.account }
    }
}

impl From<Refusal> for Account<'_> {
    fn from(refusal: Refusal) -> Self {
        let mut account = Self::default();
        account.prose.say(0, refusal.to_string());
        account
    }
}

/// The variables that a failing step reads. A statechart's error names the value at fault itself.
fn state_of_error(narrator: &Narrator, path: &Path) -> Vec<String> {
    let Some(last) = path.steps.last().filter(|last| last.fault.is_some() && narrator.charts().next().is_none()) else {
        return Vec::new();
    };
    let (variables, read) =
        (&narrator.gts.variables, narrator.dependencies().access(&narrator.gts.transitions[last.transition]).reads);
    let values = read
        .iter()
        .map(|id| format!("{} = {}", variables[id].name, variables[id].sort.decode(last.target[id].get([]))));
    let mut values = narrator.detail.shorten(values.collect(), 2 * MOST_VALUES);
    if let Some(first) = values.first_mut() {
        first.insert_str(0, "In that state, ");
    }
    wrapped(values)
}

/// That nothing more is due depends on the whole state, so no values would explain it.
fn is_end_of_instant(narrator: &Narrator, part: &Evidence) -> bool {
    narrator.gts.timing.as_ref().is_some_and(|timing| part.basis == Basis::Condition(timing.at_rest.clone()))
}

fn add_to_focus(narrator: &Narrator, part: &Evidence, focus: &mut Focus) {
    match &part.basis {
        _ if is_end_of_instant(narrator, part) => {}
        Basis::Condition(condition) => focus.add_condition(narrator, condition),
        Basis::Final | Basis::AllPaths => focus.deadlock = true,
        Basis::Path => focus.deadlock |= part.reasons.is_empty() && part.path.loop_start.is_none(),
        Basis::Parts => {}
    }
    part.reasons.iter().for_each(|reason| add_to_focus(narrator, reason, focus));
}

/// Adds a branch for each innermost path off the trace. `outer` holds the paths that lead to `part`.
fn collect_branches<'e>(
    part: &'e Evidence,
    spine: &[&Evidence],
    outer: &mut Vec<&'e Evidence>,
    branches: &mut Vec<Branch>,
) {
    let known = branches.len();
    outer.push(part);
    part.reasons.iter().for_each(|reason| collect_branches(reason, spine, outer, branches));
    let root = outer[0];
    let is_innermost = part.basis == Basis::Path && branches.len() == known && known < MOST_BRANCHES;
    if is_innermost && !spine.iter().any(|&on_trace| std::ptr::eq(on_trace, part)) {
        let steps: Vec<_> = outer.iter().flat_map(|leg| &leg.path.steps).cloned().collect();
        let loop_start = part.path.loop_start.map(|at| steps.len() - part.path.steps.len() + at);
        branches.push(Branch { claim: claim(part), path: Path { start: root.path.start.clone(), steps, loop_start } });
    }
    outer.pop();
}

fn claim(part: &Evidence) -> String {
    format!("`{}` is {}", Detail::Brief.clip(&part.formula), part.holds)
}

struct Writer<'n, 'a> {
    narrator: &'n Narrator<'a>,
    focus: Focus,
    account: Account<'static>,
    /// The reasons just given rest on the state having no step.
    owes_stuck: bool,
    is_cut_off: bool,
}

impl<'n, 'a> Writer<'n, 'a> {
    fn new(narrator: &'n Narrator<'a>, focus: Focus, start: &State) -> Self {
        let mut account = Account::default();
        let mut choices = narrator.detail.shorten(narrator.initial_choices(start), 2 * MOST_VALUES);
        if let Some(first) = choices.first_mut() {
            first.insert_str(0, "Starting with ");
        }
        account.prose.say_each(0, wrapped(choices));
        Self { narrator, focus, account, owes_stuck: false, is_cut_off: false }
    }

    fn say(&mut self, depth: usize, text: impl Into<String>) {
        self.account.prose.say(depth, text);
    }

    /// The verdict's line has the whole formula already, so the root does not repeat it.
    fn tree(&mut self, root: &Evidence, trace: Option<&Path>) {
        let (start, spine) = (Moment::default(), Vec::from_iter(root.spine()));
        let unrolled = trace.filter(|_| self.narrator.detail == Detail::Brief && spine.len() > MOST_NESTING);
        if unrolled.is_some() || root.basis == Basis::Path {
            let (path, last) = unrolled.map_or((&root.path, root), |whole| (whole, spine[spine.len() - 1]));
            let (kind, whole) = (if root.holds { "Witness" } else { "Counterexample" }, trace.unwrap_or(path));
            if !whole.steps.is_empty() || last.reasons.is_empty() {
                self.say(0, format!("{kind}: {}{}.", counted(whole.steps.len(), "step"), repetition(whole, 0)));
            }
            self.path(path, last, 0, start);
        } else if root.basis == Basis::AllPaths {
            self.say(0, "No one path shows this: it rests on all that can happen from the initial state.");
        } else {
            self.say(0, "In the initial state:");
            self.reasons(std::slice::from_ref(root), root.path.end(), 1, start);
        }
    }

    /// The steps of a path, and the reasons that `part` gives where they end.
    fn path(&mut self, path: &Path, part: &Evidence, depth: usize, start: Moment) {
        self.steps(path, depth, start);
        let now = self.narrator.moments(path, start)[path.steps.len()];
        match now.steps {
            _ if part.reasons.is_empty() => {}
            0 => self.say(depth, "In the initial state:"),
            steps => self.say(depth, format!("After step {}:", grouped(steps))),
        }
        self.owes_stuck = part.reasons.is_empty() && !part.holds && self.narrator.enables_nothing(path.end());
        self.reasons(&part.reasons, path.end(), depth + 1, now);
    }

    /// Reasons about one state, and then, if they rest on it, why that state has no step.
    fn reasons(&mut self, reasons: &[Evidence], state: &State, depth: usize, now: Moment) {
        reasons.iter().for_each(|reason| self.part(reason, depth, now));
        if std::mem::take(&mut self.owes_stuck) {
            self.stuck(state, depth - 1);
        }
    }

    fn part(&mut self, part: &Evidence, depth: usize, now: Moment) {
        if self.narrator.detail == Detail::Brief && self.account.prose.len() > MOST_LINES {
            if !std::mem::replace(&mut self.is_cut_off, true) {
                self.say(depth, "The other reasons are left out; --full shows them.");
            }
            return;
        }
        let (claim, state) = (claim(part), &part.path.start);
        match &part.basis {
            _ if is_end_of_instant(self.narrator, part) => self.say(depth, claim),
            Basis::Parts if part.reasons.iter().any(|reason| reason.formula == part.formula) => {
                part.reasons.iter().for_each(|reason| self.part(reason, depth, now));
            }
            Basis::Condition(condition) => {
                let values = self.statements(self.narrator.grounds(condition), state);
                let is_news = !values.is_empty() && values.replace(' ', "") != part.formula.replace(' ', "");
                self.say(depth, if is_news { format!("{claim}: {values}") } else { claim });
            }
            Basis::Final => {
                self.owes_stuck |= part.holds;
                self.say(depth, format!("{claim}: {} step is possible", if part.holds { "no" } else { "a" }));
            }
            Basis::Path if !part.path.steps.is_empty() => {
                let steps = numbered(now.steps + 1, now.steps + part.path.steps.len());
                self.say(depth, format!("{claim}, as shown by {steps}{}:", repetition(&part.path, now.steps)));
                let owed = std::mem::take(&mut self.owes_stuck);
                self.path(&part.path, part, depth + 1, now);
                self.owes_stuck = owed;
            }
            Basis::Parts | Basis::Path => {
                self.say(depth, format!("{claim}{}", if part.reasons.is_empty() { "" } else { ", because" }));
                part.reasons.iter().for_each(|reason| self.part(reason, depth + 1, now));
            }
            Basis::AllPaths => {
                self.owes_stuck |= self.narrator.enables_nothing(state);
                let values = self.statements(self.narrator.subjects().to_vec(), state);
                self.say(depth, format!("{claim}, whatever happens from here"));
                self.account.prose.say_each(depth + 1, (!values.is_empty()).then(|| format!("where {values}")));
            }
        }
    }

    fn statements(&self, mut subjects: Vec<Subject<'a>>, state: &State) -> String {
        subjects.sort_by_key(|subject| !matches!(subject, Subject::Chart(..)));
        let state = Interpreter::new(self.narrator.gts, state);
        let statements = subjects.into_iter().map(|subject| self.narrator.statement(subject, &state));
        self.narrator.detail.shorten(statements.collect(), MOST_VALUES).join(", ")
    }

    fn steps(&mut self, path: &Path, depth: usize, start: Moment) {
        self.account.prose.list_steps(depth + 1, self.narrator.path_listing(path, start, &self.focus));
    }

    fn stuck(&mut self, state: &State, depth: usize) {
        if self.account.deadlock.as_ref() != Some(state) {
            self.say(depth, "Nothing can move:");
            self.account.prose.include(depth + 1, &self.narrator.why_stuck(state));
            self.account.deadlock = Some(state.clone());
        }
    }
}

/// `step 3`, `steps 3 to 6`.
fn numbered(first: usize, last: usize) -> String {
    if first == last {
        format!("step {}", grouped(first))
    } else {
        format!("steps {} to {}", grouped(first), grouped(last))
    }
}

/// Which steps of a lasso repeat, if they are numbered on from the `earlier` ones.
fn repetition(path: &Path, earlier: usize) -> String {
    let repeated = path.loop_start.filter(|&at| at < path.steps.len());
    let steps = repeated.map(|at| numbered(earlier + at + 1, earlier + path.steps.len()));
    steps.map(|steps| format!(", with {steps} repeated for ever")).unwrap_or_default()
}
