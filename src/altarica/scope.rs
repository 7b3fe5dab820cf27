//! Resolves names, paths and domains as one place in the model sees them.

use indexmap::IndexSet;

use super::Dialect;
use super::ast::{self, Declaration, Element, Expression, Path, Step, Word};
use super::value::{Data, Domain, INTEGERS, Scalar, Tree, Type};
use super::world::{Lowered, Member, Names, Visibility, World, declare};
use crate::gts::network::EventId;
use crate::gts::{ComponentId, Expr, Name, Range, Sort, Value, VariableId};
use crate::source::{Diagnostic, Span, grouped};

/// How many elements one array may have, those of its inner arrays included.
const MAX_ELEMENTS: usize = 100_000;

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

/// What a path means where its indices have certain values.
pub struct Meaning<'a> {
    pub when: Expr,
    pub member: &'a Tree<Member>,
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

    /// One meaning, or one for each value of the indices that are not constant.
    pub fn resolve(&self, first: &Word, steps: &[Step]) -> Lowered<Vec<Meaning<'_>>> {
        let member = self.lookup(&first.text).ok_or_else(|| self.unknown(first))?;
        let mut meanings = vec![Meaning { when: true.into(), member }];
        for step in steps {
            meanings = match step {
                Step::Field(name) => {
                    let field = |Meaning { when, member }| Ok(Meaning { when, member: self.field(member, name)? });
                    meanings.into_iter().map(field).collect::<Lowered<_>>()?
                }
                Step::Index(index) => self.elements(meanings, index)?,
            };
        }
        Ok(meanings)
    }

    fn unknown(&self, name: &Word) -> Diagnostic {
        let lacks_value = |declaration: &Declaration| matches!(declaration, Declaration::Constant(constant) if constant.name.text == name.text && constant.value.is_none());
        if self.world.model.declarations.iter().any(lacks_value) {
            return Diagnostic::error(format!("the constant `{}` has no value", name.text)).at(&name.span);
        }
        let known = self.tables().flat_map(Names::keys).chain(&self.world.model.symbols);
        Diagnostic::error(format!("`{}` is not a variable, a constant or a symbol here", name.text))
            .at(&name.span)
            .suggest(&name.text, known.map(|name| &**name))
    }

    fn field<'a>(&'a self, whole: &'a Tree<Member>, name: &Word) -> Lowered<&'a Tree<Member>> {
        let missing = |owner: &str, known: Vec<&Name>| {
            let error = Diagnostic::error(format!("{owner} has no `{}`", name.text)).at(&name.span);
            error.suggest(&name.text, known.into_iter().map(|name| &**name))
        };
        match whole {
            Tree::Leaf(Member::Instance(id)) => {
                let instance = &self.world.instances[*id];
                let owner = || format!("the node `{}`", instance.node.name.text);
                find(&instance.members, &name.text).ok_or_else(|| missing(&owner(), instance.members.keys().collect()))
            }
            Tree::Record(fields) => whole
                .field(&name.text)
                .ok_or_else(|| missing("this structure", fields.iter().map(|(name, _)| name).collect())),
            Tree::Array(_) => Err(missing("an array", Vec::new()).note("give an index first")),
            Tree::Leaf(_) => Err(missing("a plain value", Vec::new())),
        }
    }

    fn elements<'a>(&self, arrays: Vec<Meaning<'a>>, written: &Expression) -> Lowered<Vec<Meaning<'a>>> {
        let index = self.integer(written)?;
        let mut elements = Vec::new();
        for Meaning { when, member } in arrays {
            let Tree::Array(items) = member else { return Err(not_an_array(&written.span)) };
            let within = index.range.meet(Range::new(0, items.len() as i64 - 1));
            let within = within.ok_or_else(|| outside(items.len(), &written.span))?;
            self.world.grow((within.high - within.low) as usize, &written.span)?;
            elements.extend((within.low..=within.high).map(|at| Meaning {
                when: Expr::all([when.clone(), index.defined.clone(), index.expr.clone().equals(at)]),
                member: &items[at as usize],
            }));
        }
        Ok(elements)
    }

    /// The value of what a path names.
    pub fn read(&self, path: &Path) -> Lowered<Data> {
        let mut meanings = self.resolve(&path.first, &path.steps)?;
        let somewhere = Expr::any(meanings.iter().map(|meaning| meaning.when.clone()));
        let last = meanings.pop().expect("a path has a meaning");
        let mut value = self.contents(last.member, &path.span)?;
        for Meaning { when, member } in meanings.iter().rev() {
            let choose = &mut |then: &Scalar, otherwise: &Scalar| Scalar::select(when, then, otherwise);
            let differ = || Diagnostic::error("the elements of this array differ in type").at(&path.span);
            value = self.contents(member, &path.span)?.zip(&value, choose).ok_or_else(differ)?;
        }
        Ok(value.map(&mut |scalar| Scalar { defined: somewhere.clone().and(scalar.defined.clone()), ..scalar.clone() }))
    }

    fn contents(&self, member: &Tree<Member>, span: &Span) -> Lowered<Data> {
        member.try_map_named("", &mut |_, member| {
            self.world.grow(1, span)?;
            match member {
                Member::Constant(value) => Ok(value.clone()),
                Member::Slot(id) => {
                    self.mind_visibility(*id, span);
                    Ok(self.world.slots[*id].domain.holding(self.world.slots[*id].value.clone()))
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

    /// The state variables or flows that a path names, each set with the condition for it.
    pub fn targets(&self, path: &Path) -> Lowered<Vec<(Expr, Tree<VariableId>)>> {
        let slot = &mut |_: &str, member: &Member| match member {
            Member::Slot(id) => Ok(*id),
            _ => Err(Diagnostic::error(format!("`{}` is not a variable", path.span.one_line())).at(&path.span)),
        };
        let meanings = self.resolve(&path.first, &path.steps)?;
        meanings.into_iter().map(|Meaning { when, member }| Ok((when, member.try_map_named("", slot)?))).collect()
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
            Diagnostic::error(format!("the node `{}` has no event `{}`", instance.node.name.text, name.text))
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
        match self.resolve(first, steps)?.as_slice() {
            [Meaning { when, member: Tree::Leaf(Member::Instance(id)) }] if when.is_true() => Ok(*id),
            _ => Err(Diagnostic::error("expected one subnode, with constant indices").at(&first.span)),
        }
    }

    pub fn domain(&self, domain: &ast::Domain) -> Lowered<Domain> {
        let element = match &domain.element {
            Element::Named(name) => self.named_domain(name)?,
            Element::Range(ends) => {
                let range = Range::new(self.constant_integer(&ends[0])?, self.constant_integer(&ends[1])?);
                if range.low > range.high {
                    return Err(Diagnostic::error(format!("the range [{}, {}] is empty", range.low, range.high))
                        .at(&domain.span));
                }
                Tree::Leaf(Type::integers(range))
            }
            Element::Enumeration(symbols) => Tree::Leaf(self.enumeration(symbols)),
            Element::Structure(fields) => self.record(fields, &[], "")?,
            Element::Link { fields, inverse } => self.record(fields, inverse, "^")?,
        };
        self.array_of(element, &domain.sizes, &domain.span)
    }

    /// Repeats an element. The sizes are given innermost first.
    pub fn array_of<T: Clone>(&self, mut element: Tree<T>, sizes: &[Expression], span: &Span) -> Lowered<Tree<T>> {
        let mut leaves = element.leaves().len();
        for written in sizes {
            let size = self.constant_integer(written)?;
            leaves = leaves.saturating_mul(size.max(0) as usize);
            if !(1..=MAX_ELEMENTS).contains(&leaves) {
                let message = format!("an array must have between 1 and {} elements in all", grouped(MAX_ELEMENTS));
                return Err(Diagnostic::error(message).label(&written.span, format!("this size is {}", grouped(size))));
            }
            element = Tree::Array(vec![element; size as usize]);
        }
        self.world.grow(leaves, span)?;
        Ok(element)
    }

    fn named_domain(&self, name: &Word) -> Lowered<Domain> {
        if let Some(domain) = self.world.domains.get(&name.text) {
            return Ok(domain.clone());
        }
        let is_abstract =
            |declaration: &Declaration| matches!(declaration, Declaration::Abstract(sort) if sort.text == name.text);
        let refusal = match name.text.to_ascii_lowercase().as_str() {
            "bool" | "boolean" => return Ok(Tree::Leaf(Type::BOOL)),
            "integer" | "int" => return Ok(Tree::Leaf(Type::integers(INTEGERS))),
            "float" | "real" => "variables over the real numbers cannot be checked".into(),
            _ if self.world.model.declarations.iter().any(is_abstract) => {
                format!("`{}` is an abstract sort, whose values cannot be explored", name.text)
            }
            _ => format!("no domain `{}` is declared before this point", name.text),
        };
        let known = self.world.domains.keys().map(|name| &**name).chain(["bool", "integer"]);
        Err(Diagnostic::error(refusal).at(&name.span).suggest(&name.text, known))
    }

    fn enumeration(&self, symbols: &[Word]) -> Type {
        let mut distinct = IndexSet::new();
        for symbol in symbols.iter().filter(|symbol| !distinct.insert(Value::Symbol(symbol.text.clone()))) {
            let warning =
                || Diagnostic::warning(format!("the enumeration already has `{}`", symbol.text)).at(&symbol.span);
            self.world.warn(&symbol.span, warning);
        }
        Type::enumeration(distinct.into_iter().collect())
    }

    fn record(&self, fields: &[ast::Variable], inverse: &[ast::Variable], mark: &str) -> Lowered<Domain> {
        let mut record = Names::default();
        for (at, field) in fields.iter().chain(inverse).enumerate() {
            let turn = &mut |own: &Type| Type { inverse: own.inverse != (at >= fields.len()), ..own.clone() };
            declare(&mut record, &field.name, self.domain(&field.domain)?.map(turn))?;
        }
        Ok(Tree::Record(record.into_iter().map(|(name, domain)| (format!("{mark}{name}").into(), domain)).collect()))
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
