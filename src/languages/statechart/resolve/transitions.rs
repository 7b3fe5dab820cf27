//! Turns the arrows of a class into transitions: one for each way from a state through junctions.

use rustc_hash::FxHashMap;

use super::actions::{Body, CALLER};
use super::expressions::Scope;
use super::guards::{Bounds, conjuncts, not};
use super::pending::Pending;
use super::states::States;
use super::{EventKey, Resolved, Resolver, unknown, wrong_arity};
use crate::gts::ids::IdVec;
use crate::gts::{ChartStateId as StateId, Name};
use crate::languages::quote;
use crate::languages::statechart::ast::{self, Senders};
use crate::languages::statechart::chart::{Chart, Route};
use crate::languages::statechart::model::{
    Action, ActionKind, Arrow, ArrowId, Class, Timer, TimerId, Transition, Trigger,
};
use crate::source::syntax::{MAX_NESTING, too_deep};
use crate::source::{Diagnostic, Span, grouped};

/// How many ways through junctions may start with one arrow.
const MAX_WAYS: usize = 1000;

/// A class's behaviour as written, with its states resolved.
pub(super) struct Drawing<'a> {
    pub written: &'a ast::Class,
    pub attributes: &'a FxHashMap<Name, usize>,
    pub chart: &'a Chart,
    pub arrows: IdVec<ArrowId, Segment<'a>>,
    pub pending: Pending,
    /// The arrows that leave each state, by their first source.
    outgoing: FxHashMap<StateId, Vec<ArrowId>>,
    declarations: FxHashMap<StateId, Vec<&'a ast::StateDeclaration>>,
}

pub(super) struct Segment<'a> {
    pub written: &'a ast::Transition,
    pub route: Route,
}

impl<'a> Drawing<'a> {
    pub fn new(
        written: &'a ast::Class,
        attributes: &'a FxHashMap<Name, usize>,
        states: &'a States,
        class: &mut Class,
    ) -> Self {
        let routes = written.transitions.iter().zip(&states.routes);
        let arrows: IdVec<ArrowId, Segment> =
            routes.filter_map(|(written, route)| Some(Segment { written, route: route.clone()? })).collect();
        let (mut outgoing, mut declarations) = <(FxHashMap<_, Vec<_>>, FxHashMap<_, Vec<_>>)>::default();
        arrows.entries().for_each(|(id, arrow)| outgoing.entry(arrow.route.sources[0]).or_default().push(id));
        for (declaration, &state) in written.states.iter().zip(&states.declared) {
            declarations.entry(state).or_default().push(declaration);
        }
        let pending = Pending::default();
        let drawing = Self { written, attributes, chart: &states.chart, arrows, pending, outgoing, declarations };
        Self { pending: Pending::new(&drawing, class), ..drawing }
    }

    pub fn outgoing(&self, state: StateId) -> &[ArrowId] {
        self.outgoing.get(&state).map_or(&[], Vec::as_slice)
    }

    pub fn declarations(&self, state: StateId) -> &[&'a ast::StateDeclaration] {
        self.declarations.get(&state).map_or(&[], Vec::as_slice)
    }

    /// Whether anything depends on the order in which a transition leaves and enters states.
    fn is_stepwise(&self) -> bool {
        self.written.is_drawn
            || self.chart.states().any(|state| self.chart[state].kind.is_pseudostate())
            || self.written.states.iter().any(|state| !state.entry.is_empty() || !state.exit.is_empty())
            || self.arrows.iter().any(|Segment { written, .. }| {
                written.keeps_source || matches!(written.trigger, ast::Trigger::After(_))
            })
    }

    /// Every way through junctions that starts with an arrow.
    pub fn ways(&self, first: ArrowId) -> Resolved<Vec<Vec<ArrowId>>> {
        let mut ways = Vec::new();
        self.extend(&mut vec![first], &mut ways)?;
        Ok(ways)
    }

    /// Adds every way to go on through junctions from the last arrow of `way`.
    fn extend(&self, way: &mut Vec<ArrowId>, ways: &mut Vec<Vec<ArrowId>>) -> Resolved<()> {
        let last = &self.arrows[way[way.len() - 1]];
        let junction = match last.route.targets[..] {
            [target] if self.chart[target].kind.is_junction() => target,
            _ if ways.len() == MAX_WAYS => {
                let message = format!("more than {} ways through junctions start here", grouped(MAX_WAYS));
                return Err(Diagnostic::error(message).at(&self.arrows[way[0]].written.span));
            }
            _ => {
                ways.push(way.clone());
                return Ok(());
            }
        };
        if way.iter().any(|&arrow| self.arrows[arrow].route.sources[0] == junction) {
            return Err(self.circular(junction));
        }
        if way.len() > MAX_NESTING {
            return Err(too_deep(&last.written.span));
        }
        for &next in self.outgoing(junction) {
            way.push(next);
            self.extend(way, ways)?;
            way.pop();
        }
        Ok(())
    }

    pub fn circular(&self, pseudostate: StateId) -> Diagnostic {
        let message = format!("a transition can come back to `{}` without resting", self.chart.short_name(pseudostate));
        Diagnostic::error(message).at(&self.chart[pseudostate].span).note("put an ordinary state on the loop")
    }
}

/// Gives a class its arrows, timers and transitions.
pub(super) fn resolve(resolver: &mut Resolver, drawing: &Drawing, class: &mut Class) -> Resolved<()> {
    class.is_stepwise = drawing.is_stepwise();
    class.arrows = drawing.arrows.iter().map(arrow).collect();
    let mut timers = IdVec::<ArrowId, _>::default();
    for segment in drawing.arrows.iter() {
        timers.push(timer(Body::new(resolver, drawing, class), segment)?);
    }
    for (first, segment) in drawing.arrows.entries() {
        if drawing.chart[segment.route.sources[0]].kind.is_pseudostate() {
            continue;
        }
        for way in drawing.ways(first)? {
            for trigger in triggers(resolver, drawing, &segment.written.trigger, timers[first])? {
                for certainty in [Certainty::Certain, Certainty::Doubtful] {
                    if let Some(transition) = transition(Body::new(resolver, drawing, class), &way, trigger, certainty)?
                    {
                        class.transitions.push(transition);
                    }
                }
            }
        }
    }
    for state in drawing.chart.states().filter(|state| drawing.pending.completions.contains_key(state)) {
        if let Some(loss) = Body::new(resolver, drawing, class).lose_completion(state)? {
            class.transitions.push(loss);
        }
    }
    if class.is_stepwise
        && let Some(start) = start(Body::new(resolver, drawing, class))?
    {
        class.transitions.push(start);
    }
    Ok(())
}

/// Arrows that leave one state after the same delay share a timer.
fn timer(mut body: Body, segment: &Segment) -> Resolved<Option<TimerId>> {
    let ast::Trigger::After(delay) = &segment.written.trigger else { return Ok(None) };
    let [state] = segment.route.sources[..] else {
        return Err(Diagnostic::error("`after` counts from the entry to one state, not to several").at(&delay.span));
    };
    let (text, is_shared) = (quote::plain(&delay.span), !segment.written.keeps_source);
    let is_same = |timer: &Timer| is_shared && timer.is_shared && timer.state == state && timer.text == text;
    if let Some((shared, _)) = body.class.timers.entries().find(|(_, timer)| is_same(timer)) {
        return Ok(Some(shared));
    }
    let earliest = delay.earliest.as_ref().map(|earliest| body.expression(earliest)).transpose()?;
    let latest = body.expression(&delay.latest)?;
    Ok(Some(body.class.timers.push(Timer { state, earliest, latest, is_shared, text, span: delay.span.clone() })))
}

/// A way whose guard is known only in part gives two transitions.
#[derive(Clone, Copy, PartialEq)]
enum Certainty {
    /// Where the guard is sure to hold.
    Certain,
    /// Where it may hold or not.
    Doubtful,
}

fn transition(mut body: Body, way: &[ArrowId], trigger: Trigger, certainty: Certainty) -> Resolved<Option<Transition>> {
    let drawing = body.drawing;
    let segment @ Segment { written, route } = &drawing.arrows[way[0]];
    let declaration = declare_parameters(&mut body, &written.trigger)?;
    body.may_listen = true;
    let bounds = body.guard_of_way(way)?;
    body.may_listen = false;
    let (mut guard, consumed) = drawing.pending.around(segment);
    let mut actions = Vec::from_iter(consumed);
    let doubts = match certainty {
        Certainty::Certain => {
            guard.extend(conjuncts(bounds.must));
            Vec::new()
        }
        Certainty::Doubtful if bounds.doubts.is_empty() => return Ok(None),
        Certainty::Doubtful => {
            actions.extend(bounds.assumptions());
            guard.extend(conjuncts(bounds.may).into_iter().chain([not(bounds.must)]));
            bounds.doubts
        }
    };
    actions.extend(body.follow(way)?);
    if let Some(operation) = declaration.filter(|declaration| declaration.is_operation && !body.sees_to_reply) {
        if operation.has_result {
            let name = &operation.signature.name;
            let error = Diagnostic::error(format!("this transition never returns the result of `{}`", name.text));
            return Err(error.at(&written.span).label(&name.span, "declared with a result here"));
        }
        actions.push(Action { kind: body.reply(None, &written.span)?, span: written.span.clone() });
    }
    let (mut name, mut route) = (body.class.arrows[way[0]].name.clone(), route.clone());
    for &later in &way[1..] {
        let later = &drawing.arrows[later];
        name += &format!(" -> {}", ends(&later.written.targets));
        route.scope = drawing.chart.around(route.scope, later.route.scope);
    }
    let captions = way.iter().map(|&arrow| body.class.arrows[arrow].caption.as_str());
    let caption = captions.filter(|caption| !caption.is_empty()).collect::<Vec<_>>().join(" ");
    let id = body.transition_id();
    let (locals, span) = (body.locals, written.span.clone());
    Ok(Some(Transition { id, name, caption, route, trigger, guard, doubts, actions, locals, span }))
}

/// The first step of an object, if entering its initial states does anything.
fn start(mut body: Body) -> Resolved<Option<Transition>> {
    let (root, actions) = (body.drawing.chart.root(), body.enter_root()?);
    let initial = body.drawing.chart.entered(root, &[]);
    let is_idle =
        |action: &Action| matches!(action.kind, ActionKind::Enter(state) if state == root || initial.contains(&state));
    let span = &body.drawing.written.name.span;
    Ok((!actions.iter().all(is_idle))
        .then(|| body.implied("start".into(), Route::within(root), Trigger::Start, actions, span)))
}

/// Two for a signal that both objects and the environment send, and otherwise one.
fn triggers(
    resolver: &Resolver,
    drawing: &Drawing,
    written: &ast::Trigger,
    timer: Option<TimerId>,
) -> Resolved<Vec<Trigger>> {
    let declaration = match written {
        ast::Trigger::Event(signature) => declaration(drawing.written, signature)?,
        ast::Trigger::Change => return Ok(vec![Trigger::Change]),
        ast::Trigger::Activity => return Ok(vec![Trigger::Activity]),
        _ => return Ok(vec![timer.map_or(Trigger::Completion, Trigger::Timeout)]),
    };
    let event = resolver.events[&EventKey::of(&declaration.signature)].event;
    Ok(match declaration.senders {
        Senders::Objects => vec![Trigger::Message(event)],
        Senders::Environment => vec![Trigger::Environment(event)],
        Senders::Both => vec![Trigger::Message(event), Trigger::Environment(event)],
    })
}

/// Brings the parameters of a trigger's event into scope, and gives its declaration.
fn declare_parameters<'a>(
    body: &mut Body<'a, '_>,
    written: &ast::Trigger,
) -> Resolved<Option<&'a ast::EventDeclaration>> {
    let ast::Trigger::Event(signature) = written else { return Ok(None) };
    let declaration = declaration(body.drawing.written, signature)?;
    // The names in scope are those of the declaration, whatever the trigger calls them.
    let parameters = declaration.signature.parameters.iter().map(|parameter| parameter.name.text.clone());
    for name in declaration.is_operation.then(|| CALLER.into()).into_iter().chain(parameters) {
        body.declare(name);
    }
    Ok(Some(declaration))
}

/// The declaration of a trigger, which must be in its own class.
fn declaration<'a>(class: &'a ast::Class, trigger: &ast::Signature) -> Resolved<&'a ast::EventDeclaration> {
    let namesakes = || class.events.iter().filter(|event| event.signature.name.text == trigger.name.text);
    let given = trigger.parameters.len();
    namesakes().find(|event| event.signature.parameters.len() == given).ok_or_else(|| match namesakes().next() {
        Some(other) => wrong_arity(&trigger.name, given, other.signature.parameters.len(), &other.signature.name.span),
        None => {
            let declared = class.events.iter().map(|event| &event.signature.name.text);
            unknown(&format!("signal or operation of `{}`", class.name.text), &trigger.name, declared)
        }
    })
}

impl Body<'_, '_> {
    pub(super) fn guard_of_way(&mut self, way: &[ArrowId]) -> Resolved<Bounds> {
        let guards = way.iter().filter_map(|&arrow| self.guard(arrow).transpose()).collect::<Resolved<Vec<_>>>()?;
        let span = guards.first().map_or(&self.drawing.arrows[way[0]].written.span, |first| &first.may.span).clone();
        Ok(Bounds::all(guards, &span))
    }

    /// A transition with no arrow and no guard.
    pub(super) fn implied(
        self,
        name: String,
        route: Route,
        trigger: Trigger,
        actions: Vec<Action>,
        span: &Span,
    ) -> Transition {
        let (id, span) = (self.transition_id(), span.clone());
        let (caption, guard, doubts) = Default::default();
        Transition { id, name, caption, route, trigger, guard, doubts, actions, locals: self.locals, span }
    }
}

fn arrow(Segment { written, route }: &Segment) -> Arrow {
    let label = written.label.as_ref().map_or(String::new(), |label| format!("{}: ", label.text));
    let mut name = format!("{label}{}{}", if written.keeps_source { "in " } else { "" }, ends(&written.sources));
    if !written.targets.is_empty() {
        name += &format!(" -> {}", ends(&written.targets));
    }
    let guard = written.guard.as_ref().map(|guard| format!("[{}]", quote::plain(guard.span())));
    Arrow {
        name,
        caption: trigger_text(written).into_iter().chain(guard).collect::<Vec<_>>().join(" "),
        route: route.clone(),
        span: written.span.clone(),
    }
}

fn ends(paths: &[ast::Path]) -> String {
    let dotted = |path: &ast::Path| path.iter().map(|name| &*name.text).collect::<Vec<_>>().join(".");
    let list = paths.iter().map(dotted).collect::<Vec<_>>().join(", ");
    if paths.len() > 1 { format!("({list})") } else { list }
}

pub(super) fn trigger_text(transition: &ast::Transition) -> Option<String> {
    match &transition.trigger {
        ast::Trigger::Completion | ast::Trigger::PolledCompletion | ast::Trigger::Change => None,
        ast::Trigger::Activity => Some("do".into()),
        ast::Trigger::Event(signature) => Some(signature.name.text.to_string()),
        ast::Trigger::After(delay) => Some(format!("after({})", quote::plain(&delay.span))),
    }
}
