//! Selects from, passes and compares the configurations and the event vectors of nodes.

use indexmap::IndexSet;

use super::formula::{Typed, coded};
use super::resolve::{Resolved, Resolver};
use super::syntax::Formula;
use super::term::{NodeId, Scalar, Term, Type, Variable};
use crate::analyses::acheck::plan::Polarity;
use crate::gts::{self, Gts, Name, View, ViewKind};
use crate::source::{Diagnostic, Span};

impl Resolver<'_> {
    fn gts(&self, node: NodeId) -> &Gts {
        &self.program.nodes[node].gts
    }

    /// `e` is a whole vector, and `e.`, with an empty selector, the event of the node itself.
    pub fn select(&self, variable: Variable, selector: Option<&str>, span: &Span) -> Resolved<Typed> {
        let (has_dot, selector) = (selector.is_some(), selector.unwrap_or_default());
        let prefix = if selector.is_empty() { String::new() } else { format!("{selector}.") };
        let missing = |node: NodeId, what: &str, known: Vec<&Name>| {
            let error = Diagnostic::error(format!("`{}` has no {what} `{selector}`", self.program.nodes[node].name));
            Err(error.at(span).suggest(selector, known.into_iter().map(|name| &**name)))
        };
        match variable.domain.clone() {
            Type::Scalar(domain) if selector.is_empty() => Ok(Typed::Scalar(Term::Read(variable), domain)),
            Type::Scalar(_) => Err(Diagnostic::error(format!("`{}` has no parts", variable.name)).at(span)),
            Type::Configuration(node) => match self.view(&variable, node, selector) {
                Some((term, domain)) => Ok(Typed::Scalar(term, domain)),
                None if prefix.is_empty() || self.parts(node, &prefix).next().is_some() => {
                    Ok(Typed::Configuration(variable, node, prefix))
                }
                None => missing(node, "variable", self.gts(node).views.iter().map(|view| &view.name).collect()),
            },
            Type::Event(node) => {
                let subnodes =
                    Vec::from_iter(self.gts(node).components.iter().skip(1).map(|component| &component.name));
                match selector.is_empty() || subnodes.iter().any(|subnode| ***subnode == *selector) {
                    true => Ok(Typed::Event(variable, node, has_dot.then_some(prefix))),
                    false => missing(node, "subnode", subnodes),
                }
            }
        }
    }

    fn view(&self, variable: &Variable, node: NodeId, name: &str) -> Option<(Term, Scalar)> {
        let (at, view) = self.gts(node).views.iter().enumerate().find(|(_, view)| *view.name == *name)?;
        let gts::Term::Scalar(code, sort) = &view.value else { return None };
        let range = self.program.nodes[node].ranges[at];
        Some((Term::View(variable.clone(), code.clone()), Scalar { sort: sort.clone(), range }))
    }

    /// The names of the variables and flows under a prefix, without it.
    fn parts(&self, node: NodeId, prefix: &str) -> impl Iterator<Item = &str> {
        let views = self.gts(node).views.iter().filter(|view| view.kind != ViewKind::Auxiliary);
        views.filter_map(move |View { name, .. }| name.strip_prefix(prefix))
    }

    /// The events of a subnode itself, each under its own name and in full.
    fn events(&self, node: NodeId, prefix: &str) -> Vec<(&str, &Name)> {
        let names = self.gts(node).network.events.iter().map(|event| &event.name);
        names.filter_map(|full| Some((full.strip_prefix(prefix).filter(|own| !own.contains('.'))?, full))).collect()
    }

    pub fn argument(&mut self, argument: &Formula, domain: &Type) -> Resolved<Vec<Term>> {
        let (wanted, suffix) = match domain {
            Type::Scalar(wanted) => {
                return Ok(vec![coded(self.scalar_like(argument, wanted, Polarity::Neither)?, wanted)]);
            }
            Type::Configuration(node) => (*node, "c"),
            Type::Event(node) => (*node, "ev"),
        };
        let found = self.typed(argument, Polarity::Neither)?;
        let terms = match (&found, domain) {
            (Typed::Event(variable, node, None), Type::Event(_)) if *node == wanted => {
                Some(vec![Term::Read(variable.clone())])
            }
            (Typed::Configuration(variable, node, prefix), Type::Configuration(_))
                if self.parts(*node, prefix).eq(self.parts(wanted, "")) =>
            {
                let part = |own: &gts::Variable| {
                    let (part, own) = (self.view(variable, *node, &format!("{prefix}{}", own.name))?, domain_of(own));
                    part.1.hull(&own).map(|_| coded(part, &own))
                };
                self.gts(wanted).variables.iter().map(part).collect()
            }
            _ => None,
        };
        terms.ok_or_else(|| {
            self.mismatch(&format!("a `{}!{suffix}`", self.program.nodes[wanted].name), &found, &argument.span)
        })
    }

    pub fn equality(&mut self, [left, right]: &[Formula; 2]) -> Resolved<Term> {
        let (one, other) = (self.typed(left, Polarity::Neither)?, self.typed(right, Polarity::Neither)?);
        let refusal = Diagnostic::error("these two cannot be compared")
            .label(&left.span, self.describe(&one))
            .label(&right.span, self.describe(&other));
        let test = match (one, other) {
            (Typed::Event(one, node, None), Typed::Event(other, same, None)) => {
                (node == same).then(|| Term::Read(one).equals(Term::Read(other)))
            }
            (Typed::Event(variable, node, prefix), Typed::Text(name))
            | (Typed::Text(name), Typed::Event(variable, node, prefix)) => {
                Some(self.is_event(&variable, node, prefix.as_deref(), &name, &left.span.to(&right.span))?)
            }
            (Typed::Event(one, node, Some(prefix)), Typed::Event(other, other_node, Some(other_prefix))) => {
                let (own, others) = (self.events(node, &prefix), self.events(other_node, &other_prefix));
                let fires = |variable: &Variable, events: &[(&str, &Name)], name: &str| {
                    let named = events.iter().filter(|(own, _)| *own == name);
                    Term::any(named.map(|(_, full)| Term::Fires(variable.clone(), (*full).clone())))
                };
                let names: IndexSet<&str> = own.iter().chain(&others).map(|(name, _)| *name).collect();
                Some(Term::all(
                    names.into_iter().map(|name| fires(&one, &own, name).equals(fires(&other, &others, name))),
                ))
            }
            (Typed::Configuration(one, node, prefix), Typed::Configuration(other, other_node, other_prefix)) => {
                let agree = |part: &str| {
                    let own = self.view(&one, node, &format!("{prefix}{part}"))?;
                    equal(own, self.view(&other, other_node, &format!("{other_prefix}{part}"))?)
                };
                let are_alike = self.parts(node, &prefix).eq(self.parts(other_node, &other_prefix));
                self.parts(node, &prefix).map(agree).collect::<Option<Vec<_>>>().filter(|_| are_alike).map(Term::all)
            }
            (one, other) => match (one.unquoted(&self.symbols), other.unquoted(&self.symbols)) {
                (Typed::Scalar(one, own), Typed::Scalar(other, others)) => equal((one, own), (other, others)),
                _ => None,
            },
        };
        test.ok_or(refusal)
    }

    /// The empty name is epsilon. A whole vector is that only if nothing at all fires in it.
    fn is_event(
        &self,
        variable: &Variable,
        node: NodeId,
        prefix: Option<&str>,
        name: &str,
        span: &Span,
    ) -> Resolved<Term> {
        let all = self.gts(node).network.events.iter().map(|event| (&*event.name, &event.name));
        let events = prefix.map_or_else(|| all.collect(), |prefix| self.events(node, prefix));
        let fires = |(_, full): &(&str, &Name)| Term::Fires(variable.clone(), (*full).clone());
        if name.is_empty() {
            return Ok(Term::any(events.iter().map(fires)).negated());
        }
        events.iter().find(|(own, _)| *own == name).map(fires).ok_or_else(|| {
            let error = Diagnostic::error(format!("there is no event `{}{name}`", prefix.unwrap_or_default())).at(span);
            error.suggest(name, events.iter().map(|(own, _)| *own))
        })
    }
}

fn domain_of(variable: &gts::Variable) -> Scalar {
    Scalar { sort: variable.sort.clone(), range: variable.domain }
}

fn equal(one: (Term, Scalar), other: (Term, Scalar)) -> Option<Term> {
    let domain = one.1.hull(&other.1)?;
    Some(coded(one, &domain).equals(coded(other, &domain)))
}
