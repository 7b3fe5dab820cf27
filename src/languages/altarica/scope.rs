//! Resolves names and paths as one place in the model sees them.

use super::Dialect;
use super::ast::{Declaration, Expression, Path, Step, Word};
use super::value::{Data, Scalar, Tree};
use super::world::{Lowered, Member, Names, Visibility, World};
use crate::gts::network::EventId;
use crate::gts::solver::rewrite::lies_within;
use crate::gts::{ComponentId, Expr, Name, Range, Sort, VariableId};
use crate::source::{Diagnostic, Span};

#[derive(Clone)]
pub struct Scope<'w> {
    pub world: &'w World<'w>,
    pub instance: Option<ComponentId>,
    /// The arguments of a function and the variables of quantifiers.
    pub locals: Names<Tree<Member>>,
    /// How many function calls are open.
    pub calls: usize,
    /// Reading what a subnode hides draws a warning.
    pub minds_visibility: bool,
}

/// What a path names: one thing, or one for each value of the indices that are not constant.
pub struct Resolution<T> {
    pub meanings: Vec<Meaning<T>>,
    /// Every index is inside its array, so one of the meanings applies.
    pub inside: Expr,
}

pub struct Meaning<T> {
    pub when: Expr,
    pub named: T,
}

impl<T> Resolution<T> {
    fn try_map<U>(self, change: impl Fn(T) -> Lowered<U>) -> Lowered<Resolution<U>> {
        let changed =
            self.meanings.into_iter().map(|Meaning { when, named }| Ok(Meaning { when, named: change(named)? }));
        Ok(Resolution { meanings: changed.collect::<Lowered<_>>()?, inside: self.inside })
    }
}

impl<'w> World<'w> {
    pub fn global_scope(&'w self) -> Scope<'w> {
        Scope { world: self, instance: None, locals: Names::default(), calls: 0, minds_visibility: false }
    }

    pub fn scope(&'w self, instance: ComponentId) -> Scope<'w> {
        Scope { instance: Some(instance), ..self.global_scope() }
    }

    /// The scope of guards and assertions.
    pub fn behaviour_scope(&'w self, instance: ComponentId) -> Scope<'w> {
        Scope { minds_visibility: self.dialect == Dialect::Labri, ..self.scope(instance) }
    }
}

impl Scope<'_> {
    pub fn lookup(&self, name: &str) -> Option<&Tree<Member>> {
        self.tables().find_map(|names| find(names, name))
    }

    fn tables(&self) -> impl Iterator<Item = &Names<Tree<Member>>> {
        let members = self.instance.map(|instance| &self.world.instances[instance].members);
        [Some(&self.locals), members, Some(&self.world.constants)].into_iter().flatten()
    }

    pub fn resolve(&self, first: &Word, steps: &[Step]) -> Lowered<Resolution<&Tree<Member>>> {
        let named = self.lookup(&first.text).ok_or_else(|| self.unknown(first))?;
        let start = Resolution { meanings: vec![Meaning { when: true.into(), named }], inside: true.into() };
        steps.iter().try_fold(start, |wholes, step| match step {
            Step::Field(name) => wholes.try_map(|whole| self.field(whole, name)),
            Step::Index(index) => self.elements(wholes, index),
        })
    }

    fn unknown(&self, name: &Word) -> Diagnostic {
        let lacks_value = |declaration: &Declaration| matches!(declaration, Declaration::Constant(constant) if constant.name.text == name.text && constant.value.is_none());
        if self.world.model.declarations.iter().any(lacks_value) {
            return Diagnostic::error(format!("the constant `{}` has no value", name.text)).at(&name.span);
        }
        if let Some(path) = self.outward_path(&name.text) {
            let error = Diagnostic::error(format!("`{}` is declared further out", name.text)).at(&name.span);
            return error.note(format!("write `{path}`"));
        }
        let known = self.tables().flat_map(Names::keys).chain(&self.world.model.symbols);
        Diagnostic::error(format!("`{}` is not a variable, a constant or a symbol here", name.text))
            .at(&name.span)
            .suggest(&name.text, known.map(|name| &**name))
    }

    /// How a block of AltaRica 3.0 can name something of a block around it.
    fn outward_path(&self, name: &str) -> Option<String> {
        let instances = &self.world.instances;
        let mut outwards = std::iter::successors(self.instance, |&id| instances[id].parent);
        let levels = outwards.position(|id| instances[id].members.contains_key(name))?;
        (self.world.dialect == Dialect::Altarica3).then(|| "owner.".repeat(levels) + name)
    }

    fn field<'a>(&'a self, whole: &'a Tree<Member>, name: &Word) -> Lowered<&'a Tree<Member>> {
        let missing = |owner: &str, known: Vec<&Name>| {
            let error = Diagnostic::error(format!("{owner} has no `{}`", name.text)).at(&name.span);
            error.suggest(&name.text, known.into_iter().map(|name| &**name))
        };
        match whole {
            Tree::Leaf(Member::Instance(id)) => {
                let instance = &self.world.instances[*id];
                let owner = || instance.node.to_string();
                find(&instance.members, &name.text).ok_or_else(|| missing(&owner(), instance.members.keys().collect()))
            }
            Tree::Record(fields) => whole
                .field(&name.text)
                .ok_or_else(|| missing("this structure", fields.iter().map(|(name, _)| name).collect())),
            Tree::Array(_) => Err(missing("an array", Vec::new()).note("give an index first")),
            Tree::Leaf(_) => Err(missing("a plain value", Vec::new())),
        }
    }

    fn elements<'a>(
        &self,
        arrays: Resolution<&'a Tree<Member>>,
        written: &Expression,
    ) -> Lowered<Resolution<&'a Tree<Member>>> {
        let index = self.numeric(written)?;
        let (mut meanings, mut inside) = (Vec::new(), vec![arrays.inside, index.defined]);
        for Meaning { when, named } in arrays.meanings {
            let Tree::Array(items) = named else { return Err(not_an_array(&written.span)) };
            let within = index.range.meet(Range::new(0, items.len() as i64 - 1));
            let within = within.ok_or_else(|| outside(items.len(), &written.span))?;
            inside.push((!when.clone()).or(lies_within(&index.expr, index.range, within)));
            for at in within.low..=within.high {
                let when = when.clone().and(index.expr.clone().equals(at));
                self.account_for(&when, &written.span)?;
                meanings.push(Meaning { when, named: &items[at as usize] });
            }
        }
        Ok(Resolution { meanings, inside: Expr::all(inside) })
    }

    /// The value of what a path names.
    pub fn read(&self, path: &Path) -> Lowered<Data> {
        let resolution = self.resolve(&path.first, &path.steps)?;
        let Resolution { mut meanings, inside } = resolution.try_map(|member| self.contents(member, &path.span))?;
        let last = meanings.pop().expect("a path has a meaning").named;
        let value = meanings.iter().try_rfold(last, |rest, Meaning { when, named }| {
            named.zip(&rest, &mut |then, otherwise| Scalar::select(when, then, otherwise))
        });
        let value =
            value.ok_or_else(|| Diagnostic::error("the elements of this array differ in type").at(&path.span))?;
        Ok(value.map(&mut |scalar| Scalar { defined: inside.clone().and(scalar.defined.clone()), ..scalar.clone() }))
    }

    fn contents(&self, member: &Tree<Member>, span: &Span) -> Lowered<Data> {
        member.try_map_named("", &mut |_, member| {
            self.world.grow(1, span)?;
            match member {
                Member::Constant(value) => Ok(value.clone()),
                Member::Slot(id) => {
                    self.mind_visibility(*id, span);
                    self.world.note_inexact(self.world.slots[*id].inexact.as_ref());
                    Ok(self.world.slots[*id].domain.holding(self.world.slots[*id].value.clone()))
                }
                Member::Instance(_) if self.world.dialect == Dialect::Altarica3 => {
                    Err(Diagnostic::error(format!("`{}` is a block or an instance, not a value", span.one_line()))
                        .at(span))
                }
                Member::Instance(_) => {
                    Err(Diagnostic::error(format!("`{}` is a subnode, not a value", span.one_line())).at(span))
                }
            }
        })
    }

    fn mind_visibility(&self, id: VariableId, span: &Span) {
        let slot = &self.world.slots[id];
        let is_visible = Some(slot.owner) == self.instance
            || slot.visibility == Visibility::Public
            || (slot.visibility == Visibility::Parent && self.world.instances[slot.owner].parent == self.instance);
        if self.minds_visibility && !is_visible {
            self.world.warn(span, || {
                Diagnostic::warning(format!("`{}` is not visible from this node", span.one_line()))
                    .at(span)
                    .note("it is read all the same; for ARC, declare it `: public`")
            });
        }
    }

    /// The state variables or flows that a path names.
    pub fn targets(&self, path: &Path) -> Lowered<Resolution<Tree<VariableId>>> {
        self.resolve(&path.first, &path.steps)?.try_map(|named| {
            named.try_map_named("", &mut |_, member| match member {
                Member::Slot(id) => Ok(*id),
                _ => Err(Diagnostic::error(format!("`{}` is not a variable", path.span.one_line())).at(&path.span)),
            })
        })
    }

    /// The event that a path names, or all those of an array.
    pub fn events(&self, path: &Path) -> Lowered<Vec<EventId>> {
        let last_name = path.steps.iter().enumerate().rev().find_map(|(at, step)| match step {
            Step::Field(name) => Some((at, name)),
            Step::Index(_) => None,
        });
        let (owner, name, indices) = match last_name {
            Some((at, name)) => (self.subnode(&path.first, &path.steps[..at])?, name, &path.steps[at + 1..]),
            None => (self.instance.expect("events are named within nodes"), &path.first, &path.steps[..]),
        };
        let instance = &self.world.instances[owner];
        let mut events = instance.events.get(&name.text).ok_or_else(|| {
            Diagnostic::error(format!("{} has no event `{}`", instance.node, name.text))
                .at(&name.span)
                .suggest(&name.text, instance.events.keys().map(|name| &**name))
        })?;
        for step in indices {
            if let Step::Index(index) = step {
                events = self.element(events, index)?;
            }
        }
        Ok(events.leaves().into_iter().copied().collect())
    }

    pub fn element<'a, T>(&self, array: &'a Tree<T>, index: &Expression) -> Lowered<&'a Tree<T>> {
        let Tree::Array(items) = array else { return Err(not_an_array(&index.span)) };
        let at = usize::try_from(self.constant_integer(index)?).ok();
        at.and_then(|at| items.get(at)).ok_or_else(|| outside(items.len(), &index.span))
    }

    fn subnode(&self, first: &Word, steps: &[Step]) -> Lowered<ComponentId> {
        match self.resolve(first, steps)?.meanings.as_slice() {
            [Meaning { when, named: Tree::Leaf(Member::Instance(id)) }] if when.is_true() => Ok(*id),
            _ => Err(Diagnostic::error("expected one subnode, with constant indices").at(&first.span)),
        }
    }

    /// Whether a bare name stands for a symbol. Where one is expected, it wins over a variable of another kind.
    pub fn is_symbol(&self, name: &Name, expected: Option<&Sort>) -> bool {
        let expects_symbol = matches!(expected, Some(Sort::Named(_)));
        self.world.model.symbols.contains(name)
            && match self.lookup(name) {
                None | Some(Tree::Leaf(Member::Instance(_))) => true,
                Some(Tree::Leaf(Member::Slot(id))) => {
                    expects_symbol && !matches!(self.world.slots[*id].domain.sort, Sort::Named(_))
                }
                Some(_) => false,
            }
    }
}

/// `link^field` is one name to the grammar.
fn find<'a>(names: &'a Names<Tree<Member>>, name: &str) -> Option<&'a Tree<Member>> {
    names.get(name).or_else(|| {
        let mut parts = name.split('^');
        let link = names.get(parts.next()?)?;
        parts.try_fold(link, Tree::field)
    })
}

fn not_an_array(index: &Span) -> Diagnostic {
    Diagnostic::error("only an array takes an index").at(index)
}

fn outside(size: usize, index: &Span) -> Diagnostic {
    Diagnostic::error(format!("this index is outside the array, which runs from 0 to {}", size - 1)).at(index)
}
