//! Finds the text or the value in a constraint, an expression or an action, through whatever wraps it.

use super::code::{Code, Language, Term, TermKind};
use super::xml::Element;
use crate::source::Span;

/// Deeper than any tool wraps, and an end to references that go in a circle.
const MAX_WRAPPERS: usize = 6;
const WRAPPINGS: [&str; 5] = ["specification", "expression", "expr", "script", "body"];

#[derive(Clone)]
pub enum Specification<'x> {
    Code(Code<'x>),
    /// A literal, or a tree of expressions.
    Value(Term),
}

impl Specification<'_> {
    pub fn span(&self) -> &Span {
        match self {
            Self::Code(Code { span, .. }) | Self::Value(Term { span, .. }) => span,
        }
    }

    pub fn as_number(&self) -> Option<i64> {
        let term = match self {
            Self::Code(code) => Code { claim: Some("C"), ..code.clone() }.condition().all.pop()?.1,
            Self::Value(term) => term.clone(),
        };
        if let TermKind::Number(number) = *term.kind { i32::try_from(number).ok().map(i64::from) } else { None }
    }

    pub fn is_else(&self) -> bool {
        super::quote(self.span()).trim_matches(['[', ']', ' ']).eq_ignore_ascii_case("else")
    }
}

/// Several bodies say the same in different languages, so one in a known language is enough.
pub fn body(element: Element) -> Option<Code> {
    let (bodies, languages) = (element.texts("body"), element.texts("language"));
    let claim = |at: usize| languages.get(at).and_then(|language| Some(language.as_ref()?.value));
    let codes = bodies
        .iter()
        .enumerate()
        .filter_map(|(at, body)| Some(Code { span: body.as_ref()?.span.clone(), claim: claim(at) }));
    let code = codes.min_by_key(|code| code.claim.and_then(Language::named).is_none())?;
    element
        .read_texts("body", |at| bodies[at].as_ref().is_none_or(|body| body.span == code.span) || claim(at).is_some());
    Some(code)
}

/// `None` if it says nothing.
pub fn of(element: Element) -> Option<Specification> {
    let mut inner = element;
    for _ in 0..MAX_WRAPPERS {
        if let Some(found) = body(inner).map(Specification::Code).or_else(|| value(inner)) {
            return Some(found);
        }
        let is_element = |role: &&str| inner.peek(role).into_iter().any(|it| is_specification(inner, it));
        match WRAPPINGS.into_iter().find(is_element) {
            Some(role) => inner = inner.get(role)?,
            None => break,
        }
    }
    // StarUML writes the text where a reference belongs.
    let text = inner
        .text("specification")
        .or_else(|| inner.text("symbol"))
        .or_else(|| element.text("name"))
        .or_else(|| inner.text("name"))?;
    Some(Specification::Code(Code { span: text.span, claim: None }))
}

/// Where a tool writes a text in place of a reference, a word of it may happen to be some identifier.
fn is_specification(holder: Element, value: Element) -> bool {
    let is_nested = value.node.ancestors().any(|outer| outer == holder.node);
    let kinds = ["Expression", "Literal", "Constraint", "Guard", "InstanceValue", "ownedRule"];
    match is_nested {
        true => value.node.attributes().len() > 0 || value.children().next().is_some(),
        false => kinds.iter().any(|kind| value.kind().contains(kind)) && value.kind() != "EnumerationLiteral",
    }
}

/// A literal at its default value is saved without one.
fn value(element: Element) -> Option<Specification> {
    let (span, written) = (element.span(), element.text("value"));
    let kind = match (element.kind(), written) {
        (_, Some(text)) => return Some(Specification::Code(Code { span: text.span, claim: None })),
        ("LiteralBoolean", _) => TermKind::Name("false".into()),
        ("LiteralInteger" | "LiteralUnlimitedNatural", _) => TermKind::Number(0),
        ("LiteralNull", _) => TermKind::Name("null".into()),
        ("InstanceValue", _) => {
            let instance = element.identify("instance").pop();
            let literal = instance.and_then(|it| Some((it.owner()?.name()?, it.name()?)));
            literal.map_or(TermKind::Untracked, |(of, name)| TermKind::Member(Term::name(of, &span), name.into()))
        }
        _ if element.has("operand") || element.has("behavior") => {
            element.replace();
            TermKind::Untracked
        }
        _ => return None,
    };
    Some(Specification::Value(Term::new(kind, &span)))
}

/// The guard of a transition, and its precondition if it is one of a protocol.
pub fn guards(transition: Element) -> Vec<Specification> {
    let of_property = |property| match transition.get(property).filter(|&it| is_specification(transition, it)) {
        Some(constraint) => of(constraint).filter(|it| !is_only_named(constraint, it)),
        None if !transition.dangling(property).is_empty() || transition.texts(property).iter().any(Option::is_some) => {
            let is_elsewhere = transition.dangling(property).iter().any(|id| id.contains('#'));
            let text = transition.text(property).filter(|_| !is_elsewhere);
            let unknown = Specification::Value(Term::new(TermKind::Untracked, &transition.span()));
            Some(text.map_or(unknown, |text| Specification::Code(Code { span: text.span, claim: None })))
        }
        None => None,
    };
    ["guard", "preCondition"].into_iter().filter_map(of_property).collect()
}

/// Papyrus names a constraint `Guard` whether or not anything is written in it.
fn is_only_named(constraint: Element, found: &Specification) -> bool {
    constraint.text("name").is_some_and(|name| name.value == "Guard" && name.span == *found.span())
}
