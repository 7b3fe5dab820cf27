//! Makes each body work out which actions its step matches, since the other tools have no label sets.

use indexmap::IndexMap;

use crate::gts::ids::IdVec;
use crate::gts::{Expr, Gts, LabelTerm, Place, Stmt, Temporary, TemporaryId, TransitionId};
use crate::logic::{Action, Pattern};

/// A flag for each pattern, set once the step has a label that matches. `None` matches any label.
type Flags<'a> = IndexMap<Option<&'a Pattern>, TemporaryId>;

/// Replaces labels by flags. Gives, for each transition and action, whether it matches when the body has ended.
pub fn observe(gts: &mut Gts, actions: &[Action]) -> IdVec<TransitionId, Vec<Expr>> {
    let mut flags = Flags::new();
    for action in actions {
        matches(action, &mut |pattern| {
            let name = format!("seen.{}", pattern.map_or("label", |pattern| &pattern.name)).into();
            (*flags.entry(pattern).or_insert_with(|| gts.temporaries.push(Temporary { name, dimensions: Vec::new() })))
                .into()
        });
    }
    let observe = |body: &mut Vec<Stmt>| {
        let own = flags_set_by(body, &flags);
        let cleared = own.values().map(|&flag| Stmt::Assign(Place::scalar(flag), false.into()));
        *body = cleared.chain(record(body, &own)).collect();
        let flag = &mut |pattern| own.get(&pattern).map_or(false.into(), |&flag| Expr::from(flag));
        actions.iter().map(|action| matches(action, flag)).collect()
    };
    gts.transitions.iter_mut().map(|transition| &mut transition.body).map(observe).collect()
}

fn matches<'a>(action: &'a Action, flag: &mut impl FnMut(Option<&'a Pattern>) -> Expr) -> Expr {
    let mut each = |actions: &'a [Action]| actions.iter().map(|action| matches(action, flag)).collect::<Vec<_>>();
    match action {
        Action::Constant(truth) => (*truth).into(),
        Action::Tau => !flag(None),
        Action::Label(pattern) => flag(Some(pattern)),
        Action::Not(action) => !matches(action, flag),
        Action::And(actions) => Expr::all(each(actions)),
        Action::Or(actions) => Expr::any(each(actions)),
    }
}

fn condition(pattern: Option<&Pattern>, label: &LabelTerm) -> Expr {
    pattern.map_or(true.into(), |pattern| pattern.condition(label))
}

fn flags_set_by<'a>(body: &[Stmt], flags: &Flags<'a>) -> Flags<'a> {
    let mut own = Flags::new();
    Stmt::walk(body, &mut |stmt| {
        if let Stmt::Emit(label) | Stmt::Fault { label, .. } = stmt {
            own.extend(flags.iter().filter(|(pattern, _)| !condition(**pattern, label).is_false()));
        }
    });
    own
}

fn record(block: &[Stmt], flags: &Flags) -> Vec<Stmt> {
    let mut recorded = Vec::new();
    for stmt in block {
        let settings = |label| flags.iter().map(move |(pattern, &flag)| (flag, condition(*pattern, label)));
        let assign = |(flag, value)| Stmt::Assign(Place::scalar(flag), value);
        match stmt {
            Stmt::Emit(label) => {
                let possible = settings(label).filter(|(_, matches)| !matches.is_false());
                recorded.extend(possible.map(|(flag, matches)| assign((flag, matches.or(flag.into())))));
            }
            Stmt::Fault { label, origin } => {
                recorded.extend(settings(label).map(assign));
                recorded.push(Stmt::Fault { label: LabelTerm::plain(label.name.clone()), origin: origin.clone() });
            }
            Stmt::Mark(_) | Stmt::Note(_) => {}
            _ => recorded.push(stmt.map_blocks(|inner| record(inner, flags))),
        }
    }
    recorded
}
