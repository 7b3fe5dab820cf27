//! The step that lets time pass.
//!
//! It is enabled only when nothing is due, and it jumps to the nearest instant at which anything
//! can happen: a deadline, an instant of an open interval, a threshold that a clock is compared
//! with. Where passing time would change nothing there is no tick, and the state is a deadlock.

use super::Lowering;
use super::dispatch::{Offer, scheduling};
use super::evaluate::{Risks, Scope};
use super::timers::{Clock, set};
use crate::gts::{Expr, LabelTerm, Sort, Stmt, Timing};
use crate::languages::statechart::analysis::{Reading, Tempo, readings};
use crate::languages::statechart::model::ObjectId;
use crate::source::Span;

const TICK: &str = "tick";

/// Where `applies` holds, something can happen after this much time, which is at least 1.
struct Horizon {
    applies: Expr,
    distance: Expr,
}

impl Horizon {
    fn next_instant(applies: Expr) -> Self {
        Self { applies, distance: 1.into() }
    }
}

impl Lowering<'_> {
    pub fn time(&mut self, tempo: &Tempo, offers: &[Offer]) -> Timing {
        let instant = self.instant(tempo);
        let origin = self.gts.components[instant.component].origin.clone();
        let must_move =
            offers.iter().map(|it| self.define_for(it.object, "must_move", Sort::Bool, it.must_move.clone()));
        let is_quiet = !Expr::any(must_move);
        self.add_closing(tempo, offers, is_quiet.clone());
        let waits = Expr::any(offers.iter().flat_map(|offer| &offer.awaited).map(|awaited| awaited.when.clone()));
        let at_rest = self.define("at_rest", Sort::Bool, is_quiet.and(!waits), &origin);

        let mut horizons: Vec<Horizon> = offers.iter().flat_map(|offer| self.horizons(tempo, offer.object)).collect();
        horizons.extend(self.thresholds_of_invariants());
        let has_environment = offers.iter().any(|offer| !offer.from_environment.is_empty());
        let reopens = self.is_closing().and(has_environment.into());
        let may_move = Expr::any(offers.iter().map(|offer| offer.may_move.clone())).or(reopens.clone());
        let mut changes: Vec<Expr> = horizons.iter().map(|horizon| horizon.applies.clone()).collect();
        changes.extend([instant.has_signal(), reopens]);
        changes.extend(offers.iter().map(|offer| offer.may_stall.clone()));
        changes.extend(offers.iter().map(|offer| self.would_change(offer.object, &may_move)));
        horizons.push(Horizon::next_instant(may_move));
        let length = self.nearest(horizons, &origin);

        let mut body: Vec<Stmt> = offers.iter().flat_map(|offer| self.advance(offer.object, &length)).collect();
        body.extend(self.clear_instant(tempo));
        if self.model.events.iter().all(|event| &*event.name != TICK) {
            body.push(Stmt::Emit(LabelTerm::plain(TICK)));
        }
        let guard = vec![scheduling("nothing is due", at_rest.clone()), scheduling("time matters", Expr::any(changes))];
        let tick = self.add_transition_of(instant.component, TICK.into(), guard, body, &origin);
        Timing { tick, duration: length * tempo.unit, at_rest, may_stall: tempo.causality.may_stall }
    }

    /// The least distance of those that apply, or else 1.
    fn nearest(&mut self, horizons: Vec<Horizon>, origin: &Span) -> Expr {
        let mut nearest = Expr::from(0);
        for Horizon { applies, distance } in horizons.into_iter().filter(|horizon| !horizon.applies.is_false()) {
            let is_nearer = nearest.clone().equals(0).or(distance.clone().less(nearest.clone()));
            nearest = self.define("horizon", Sort::Int, applies.and(is_nearer).select(distance, nearest), origin);
        }
        self.define("tick_length", Sort::Int, nearest.clone().greater(0).select(nearest, 1), origin)
    }

    fn horizons(&mut self, tempo: &Tempo, object: ObjectId) -> Vec<Horizon> {
        let (class, configuration) = (self.model.class_of(object), self.configuration(object));
        let mut horizons = Vec::new();
        for timer in self.timepieces(object).countdowns.iter() {
            let distance =
                timer.wait.map_or(Expr::from(timer.fuse) - 1, |wait| Expr::from(wait).greater(0).select(wait, 1));
            horizons.push(Horizon { applies: timer.is_running(), distance });
        }
        for transition in class.transitions.iter().filter(|transition| class.lingers(transition)) {
            let at_source = Expr::all(transition.route.sources.iter().map(|&source| configuration.active(source)));
            if transition.guard.iter().any(|test| test.listens()) {
                horizons.push(Horizon::next_instant(at_source.clone().and(self.instant(tempo).has_signal())));
            }
            for mut reading in transition.guard.iter().flat_map(|test| readings(object, test)) {
                // The arguments of a deferred message are not at hand here.
                reading.threshold = reading.threshold.filter(|threshold| {
                    transition.trigger.is_polled() || self.model.fixed_number(object, threshold).is_some()
                });
                let Horizon { applies, distance } = self.threshold(&reading, Scope::Guard { object, arguments: &[] });
                horizons.push(Horizon { applies: at_source.clone().and(applies), distance });
            }
        }
        horizons
    }

    fn thresholds_of_invariants(&mut self) -> Vec<Horizon> {
        let all = self.model.claims().flat_map(|(object, claim)| readings(object, claim));
        all.map(|reading| self.threshold(&reading, Scope::Rule(&Default::default()))).collect()
    }

    /// A comparison can change when the clock reaches its threshold, and again when it passes it.
    fn threshold(&mut self, reading: &Reading, scope: Scope) -> Horizon {
        let Some(threshold) = reading.threshold else { return Horizon::next_instant(true.into()) };
        let threshold = self.evaluate(threshold, scope, &mut Risks::default()).number();
        let gap = threshold - self.timepieces(reading.object).since(reading.label);
        Horizon { applies: gap.clone().at_least(0), distance: gap.clone().greater(0).select(gap, 1) }
    }

    /// Whether a timeout would lapse, or a clock move on for a step that may come at any time.
    fn would_change(&mut self, object: ObjectId, may_move: &Expr) -> Expr {
        let (timepieces, is_idle) = (self.timepieces(object), self.configuration(object).waits_at(None));
        let lapses = is_idle.and(Expr::any(timepieces.countdowns.iter().map(|timer| timer.is_due())));
        let counts = |clock: &Clock| {
            self.is_live(clock).and(clock.limit.map_or(true.into(), |limit| Expr::from(clock.elapsed).less(limit)))
        };
        lapses.or(may_move.clone().and(Expr::any(timepieces.clocks.iter().map(counts))))
    }

    /// A timeout that no transition took is lost, unless its object is in the middle of a call.
    fn advance(&mut self, object: ObjectId, length: &Expr) -> Vec<Stmt> {
        let (timepieces, is_idle) = (self.timepieces(object), self.configuration(object).waits_at(None));
        let mut out = Vec::new();
        for timer in timepieces.countdowns.iter() {
            let sooner = |left| Expr::from(left).greater(length.clone()).select(Expr::from(left) - length.clone(), 0);
            let counted = [timer.fuse].into_iter().chain(timer.wait).map(|left| set(left, sooner(left))).collect();
            out.extend(Stmt::branch(is_idle.clone().or(timer.is_running()), counted, Vec::new()));
        }
        for clock in &timepieces.clocks {
            let later = Expr::from(clock.elapsed) + length.clone();
            let later = clock.limit.map_or(later.clone(), |limit| later.clone().less(limit).select(later, limit));
            out.extend(Stmt::branch(self.is_live(clock), vec![set(clock.elapsed, later)], Vec::new()));
        }
        out
    }
}
