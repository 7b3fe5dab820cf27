//! The timers behind `after`, which count down, and the clocks behind `since`, which count up.
//!
//! Both count in the model's [`Tempo::unit`](crate::languages::statechart::analysis::Tempo), and both rest at 0
//! where nothing will read them. Timers whose states are never active together share a countdown.

use std::rc::Rc;

use super::Lowering;
use super::actions::fault;
use super::evaluate::Running;
use crate::gts::ids::IdVec;
use crate::gts::{ChartStateId as StateId, Expr, Name, Operator, Place, Range, Role, Sort, Stmt, VariableId};
use crate::languages::statechart::analysis;
use crate::languages::statechart::chart::Chart;
use crate::languages::statechart::model::{self, ObjectId, TimerId};

pub struct Timepieces<'a> {
    pub countdowns: Vec<Countdown>,
    pub timers: IdVec<TimerId, Timer<'a>>,
    pub clocks: Vec<Clock<'a>>,
    unit: i64,
}

#[derive(Clone, Copy)]
pub struct Countdown {
    /// 0 when it is stopped, and otherwise one more than the time to its deadline.
    pub fuse: VariableId,
    /// The time until it may run out, if one of its timers is an interval.
    pub wait: Option<VariableId>,
}

/// Its countdown is its own while its state is active.
pub struct Timer<'a> {
    pub written: &'a model::Timer,
    pub countdown: Countdown,
}

pub struct Clock<'a> {
    pub known: &'a analysis::Clock,
    pub elapsed: VariableId,
    /// Where it stops counting.
    pub limit: Option<i64>,
}

pub fn set(variable: VariableId, value: impl Into<Expr>) -> Stmt {
    Stmt::Assign(Place::scalar(variable), value.into())
}

impl Countdown {
    pub fn is_due(self) -> Expr {
        Expr::from(self.fuse).equals(1)
    }

    /// Its deadline is still ahead.
    pub fn is_running(self) -> Expr {
        Expr::from(self.fuse).greater(1)
    }

    pub fn is_open(self) -> Expr {
        self.wait.map_or(self.is_due(), |wait| Expr::from(self.fuse).greater(0).and(Expr::from(wait).equals(0)))
    }

    pub fn stop(self) -> Vec<Stmt> {
        [self.fuse].into_iter().chain(self.wait).map(|variable| set(variable, 0)).collect()
    }
}

impl Timepieces<'_> {
    fn clock(&self, label: &Name) -> Option<&Clock<'_>> {
        self.clocks.iter().find(|clock| clock.known.label == *label)
    }

    pub fn since(&self, label: &Name) -> Expr {
        Expr::from(self.clock(label).expect("every clock that is read exists").elapsed) * self.unit
    }

    pub fn restart(&self, label: &Name) -> Option<Stmt> {
        self.clock(label).map(|clock| set(clock.elapsed, 0))
    }

    pub fn stop_all_in(&self, state: StateId) -> Vec<Stmt> {
        self.timers
            .iter()
            .filter(|timer| timer.written.state == state)
            .flat_map(|timer| timer.countdown.stop())
            .collect()
    }
}

impl<'a> Lowering<'a> {
    pub fn timepieces(&mut self, object: ObjectId) -> Rc<Timepieces<'a>> {
        if let Some(known) = self.timepieces.get(&object) {
            return known.clone();
        }
        let (class, unit) = (self.model.class_of(object), self.tempo.map_or(1, |tempo| tempo.unit));
        let sharers = sharers(class, self.model.chart_of(object));
        let countdowns: Vec<Countdown> = sharers.iter().map(|timers| self.countdown(object, timers, unit)).collect();
        let timers = class.timers.entries().map(|(id, written)| {
            let position = sharers.iter().position(|timers| timers.contains(&id)).expect("each timer has a countdown");
            Timer { written, countdown: countdowns[position] }
        });
        let timers = timers.collect();
        let clocks = self.tempo.iter().flat_map(|tempo| &tempo.clocks).filter(|clock| clock.object == object);
        let clocks = clocks.collect::<Vec<_>>().into_iter().map(|known| {
            let limit = known.ceiling.map(|ceiling| ceiling / unit + 1);
            Clock { known, elapsed: self.time_variable(object, &format!("since.{}", known.label), limit), limit }
        });
        let timepieces = Rc::new(Timepieces { countdowns, timers, clocks: clocks.collect(), unit });
        self.timepieces.insert(object, timepieces.clone());
        timepieces
    }

    fn countdown(&mut self, object: ObjectId, timers: &[TimerId], unit: i64) -> Countdown {
        let model = self.model;
        let timers = || timers.iter().map(|&timer| &model.class_of(object).timers[timer]);
        let longest = |delay: fn(&model::Timer) -> &model::Expr| {
            timers().try_fold(0, |longest, timer| Some(longest.max(model.fixed_number(object, delay(timer))? / unit)))
        };
        let fuse = self.time_variable(object, "timer", longest(|timer| &timer.latest).map(|latest| latest + 1));
        let has_interval = timers().any(|timer| timer.earliest.is_some());
        let longest_wait = longest(model::Timer::lower).map(|earliest| earliest.max(1));
        Countdown { fuse, wait: has_interval.then(|| self.time_variable(object, "timer.wait", longest_wait)) }
    }

    fn time_variable(&mut self, object: ObjectId, name: &str, limit: Option<i64>) -> VariableId {
        let variable = self.variable(object, name, Sort::Int, Range::new(0, limit.unwrap_or(1)), 0);
        if limit.is_none() {
            self.gts.variables[variable].role = Role::Growing;
        }
        variable
    }

    /// A negative delay, or an empty interval, is a run-time error.
    pub fn arm(&mut self, running: Running, timer: TimerId, out: &mut Vec<Stmt>) {
        let timepieces = self.timepieces(running.object);
        let Timer { written, countdown: Countdown { fuse, wait } } = timepieces.timers[timer];
        let latest = self.checked(running, &written.latest, out);
        let earliest =
            written.earliest.as_ref().map_or(latest.clone(), |earliest| self.checked(running, earliest, out));
        out.extend(fault(
            (!earliest.is_number()).or(earliest.number().less(0)),
            "InvalidDelay",
            &earliest,
            &written.span,
        ));
        out.extend(fault(
            (!latest.is_number()).or(latest.number().less(earliest.number())),
            "InvalidDelay",
            &latest,
            &written.span,
        ));
        let in_units = |delay: Expr| Expr::binary(Operator::Divide, delay, timepieces.unit.into());
        out.push(set(fuse, in_units(latest.number()) + 1));
        out.extend(wait.map(|wait| set(wait, in_units(earliest.number()))));
    }

    /// Whether something may yet read a clock before restarting it.
    pub fn is_live(&mut self, clock: &Clock) -> Expr {
        let configuration = self.configuration(clock.known.object);
        let states = clock.known.live_in.iter().map(|&state| configuration.active(state));
        Expr::any(states).or(!configuration.waits_at(None))
    }

    pub fn forget_clocks(&mut self, object: ObjectId) -> Vec<Stmt> {
        let timepieces = self.timepieces(object);
        let forget = |clock: &Clock| Stmt::branch(!self.is_live(clock), vec![set(clock.elapsed, 0)], Vec::new());
        timepieces.clocks.iter().flat_map(forget).collect()
    }
}

/// Groups the timers such that no two of a group can run at once.
fn sharers(class: &model::Class, chart: &Chart) -> Vec<Vec<TimerId>> {
    let mut groups: Vec<Vec<TimerId>> = Vec::new();
    for (id, timer) in class.timers.entries() {
        let excludes = |&other: &TimerId| !chart.are_compatible(timer.state, class.timers[other].state);
        match groups.iter_mut().find(|group| group.iter().all(excludes)) {
            Some(group) => group.push(id),
            None => groups.push(vec![id]),
        }
    }
    groups
}
