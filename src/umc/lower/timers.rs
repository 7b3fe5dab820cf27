//! The timers behind `after`, which count down, and the clocks behind `since`, which count up.
//!
//! Both count in the model's [`Tempo::unit`](crate::umc::analysis::Tempo), and both rest at 0
//! where nothing will read them.

use std::rc::Rc;

use super::Lowering;
use super::actions::fault;
use super::evaluate::Running;
use crate::gts::{ChartStateId as StateId, Expr, Name, Operator, Place, Range, Role, Sort, Stmt, VariableId};
use crate::ids::IdVec;
use crate::umc::analysis;
use crate::umc::model::{self, ObjectId, TimerId};

pub struct Timepieces<'a> {
    pub timers: IdVec<TimerId, Timer<'a>>,
    pub clocks: Vec<Clock<'a>>,
    unit: i64,
}

pub struct Timer<'a> {
    pub written: &'a model::Timer,
    /// 0 when it is stopped, and otherwise one more than the time to its deadline.
    pub fuse: VariableId,
    /// The time until an interval opens.
    pub wait: Option<VariableId>,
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

impl Timer<'_> {
    pub fn is_interval(&self) -> bool {
        self.wait.is_some()
    }

    pub fn is_due(&self) -> Expr {
        Expr::from(self.fuse).equals(1)
    }

    /// Its deadline is still ahead.
    pub fn is_running(&self) -> Expr {
        Expr::from(self.fuse).greater(1)
    }

    pub fn is_open(&self) -> Expr {
        self.wait.map_or(self.is_due(), |wait| Expr::from(self.fuse).greater(0).and(Expr::from(wait).equals(0)))
    }

    pub fn stop(&self) -> Vec<Stmt> {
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
        self.timers.iter().filter(|timer| timer.written.state == state).flat_map(Timer::stop).collect()
    }
}

impl<'a> Lowering<'a> {
    pub fn timepieces(&mut self, object: ObjectId) -> Rc<Timepieces<'a>> {
        if let Some(known) = self.timepieces.get(&object) {
            return known.clone();
        }
        let (model, unit) = (self.model, self.tempo.map_or(1, |tempo| tempo.unit));
        let class = model.class_of(object);
        let in_units = |delay| model.fixed_number(object, delay).map(|delay| delay.max(0) / unit);
        let timers = class.timers.iter().map(|written| {
            let name = format!("timer.{}", self.configuration(object).chart[written.state].name);
            let fuse = self.time_variable(object, &name, in_units(&written.latest).map(|latest| latest + 1));
            let wait = written.earliest.as_ref().map(|earliest| {
                self.time_variable(object, &format!("{name}.wait"), in_units(earliest).map(|earliest| earliest.max(1)))
            });
            Timer { written, fuse, wait }
        });
        let timers = timers.collect();
        let clocks = self.tempo.iter().flat_map(|tempo| &tempo.clocks).filter(|clock| clock.object == object);
        let clocks = clocks.collect::<Vec<_>>().into_iter().map(|known| {
            let limit = known.ceiling.map(|ceiling| ceiling / unit + 1);
            Clock { known, elapsed: self.time_variable(object, &format!("since.{}", known.label), limit), limit }
        });
        let timepieces = Rc::new(Timepieces { timers, clocks: clocks.collect(), unit });
        self.timepieces.insert(object, timepieces.clone());
        timepieces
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
        let Timer { written, fuse, wait } = timepieces.timers[timer];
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
