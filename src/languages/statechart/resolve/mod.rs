//! Resolves the names of a model, and refuses what the language forbids.

mod actions;
mod concurrency;
mod dialect;
mod drawn;
mod expressions;
mod guards;
mod invariants;
mod passage;
mod pending;
mod rules;
mod states;
mod time;
mod transitions;

use rustc_hash::FxHashMap;

use super::ast::{self, Ident};
use super::model::{
    Attribute, AttributeId, Category, Class, ClassId, Constant, Event, EventId, Model, Object, ObjectId,
};
use crate::gts::ids::{Id, IdVec};
use crate::gts::{Assumption, Name};
use crate::source::{Diagnostic, Source, Span};

/// Where sends with no receiver go.
const OUTSIDE: &str = "OUT";
const PREDEFINED_OBJECTS: [&str; 2] = [OUTSIDE, "ERR"];
const PREDEFINED_CLASS: &str = "Token";
const MAX_OBJECTS: usize = 100_000;

type Resolved<T> = Result<T, Diagnostic>;

pub fn resolve(source: &Source, written: &ast::Model, warnings: &mut Vec<Diagnostic>) -> Resolved<Model> {
    let start = source.span(0..0);
    let mut resolver = Resolver {
        written,
        model: Model { dialect: written.dialect, ..Model::default() },
        objects: FxHashMap::default(),
        events: FxHashMap::default(),
        warnings,
    };
    resolver.name_objects(written)?;
    written.definitions.iter().try_for_each(|definition| resolver.define(definition))?;
    for declaration in written.classes.iter().flat_map(|class| &class.events) {
        resolver.declare(declaration)?;
    }
    let classes = unique(written.classes.iter().map(|class| &class.name), "class")?;
    for class in &written.classes {
        let class = resolver.class(class)?;
        resolver.model.classes.push(class);
    }
    let token = resolver.model.classes.push(passive_class(PREDEFINED_CLASS.into()));
    for object in &written.objects {
        let object = match classes.get(&object.class.text) {
            Some(&class) => resolver.object(object, ClassId::from_index(class), &written.classes[class].attributes)?,
            None if object.class.is(PREDEFINED_CLASS) => resolver.object(object, token, &[])?,
            None => return Err(unknown("class", &object.class, classes.keys())),
        };
        resolver.model.objects.push(object);
    }
    for name in PREDEFINED_OBJECTS {
        if resolver.objects[name].index() >= written.objects.len() {
            resolver.model.objects.push(Object {
                name: name.into(),
                class: token,
                initial: IdVec::default(),
                span: start.clone(),
            });
        }
    }
    if resolver.model.active_objects().next().is_none() {
        let error = Diagnostic::error("the model has no object that can move").at(&start);
        return Err(error.note("declare an object of a class with transitions, as in `Objects: east: Train`"));
    }
    resolver.finish_drawn();
    resolver.rules(&written.rules, &start)?;
    // A drawing may hold constraints on what was not compiled, and is still worth checking.
    let is_drawn = written.classes.iter().any(|class| class.is_drawn);
    for invariant in &written.invariants {
        match resolver.invariant(invariant) {
            Ok(invariant) => resolver.model.invariants.push(invariant),
            Err(error) if is_drawn => {
                let text = format!("this invariant is not checked: {}", error.message());
                resolver.model.assumptions.push(Assumption::new(text, &invariant.condition.span));
            }
            Err(error) => return Err(error),
        }
    }
    Ok(resolver.model)
}

struct Resolver<'a> {
    written: &'a ast::Model,
    model: Model,
    objects: FxHashMap<Name, ObjectId>,
    events: FxHashMap<EventKey, Declared>,
    warnings: &'a mut Vec<Diagnostic>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct EventKey {
    name: Name,
    parameters: usize,
}

struct Declared {
    event: EventId,
    /// `None` for a signal that is only sent outside.
    span: Option<Span>,
}

impl EventKey {
    fn of(signature: &ast::Signature) -> Self {
        Self { name: signature.name.text.clone(), parameters: signature.parameters.len() }
    }
}

struct Repeat<'a> {
    earlier: &'a Ident,
    later: &'a Ident,
}

/// The last position of each name.
fn positions<'a>(names: &[&'a Ident]) -> (FxHashMap<Name, usize>, Vec<Repeat<'a>>) {
    let mut positions = FxHashMap::default();
    let repeats = names.iter().enumerate().filter_map(|(position, later)| {
        Some(Repeat { earlier: names[positions.insert(later.text.clone(), position)?], later })
    });
    let repeats = repeats.collect();
    (positions, repeats)
}

/// The position of each name, none of which may come twice.
fn unique<'a>(names: impl Iterator<Item = &'a Ident>, what: &str) -> Resolved<FxHashMap<Name, usize>> {
    let (positions, repeats) = positions(&names.collect::<Vec<_>>());
    let Some(Repeat { earlier, later }) = repeats.first() else { return Ok(positions) };
    let error = Diagnostic::error(format!("the {what} `{}` is declared twice", later.text));
    Err(error.at(&later.span).label(&earlier.span, "first here"))
}

fn unknown<'a>(what: &str, name: &Ident, known: impl IntoIterator<Item = &'a Name>) -> Diagnostic {
    let error = Diagnostic::error(format!("there is no {what} named `{}`", name.text)).at(&name.span);
    error.suggest(&name.text, known.into_iter().map(|known| &**known))
}

fn passive_class(name: Name) -> Class {
    Class {
        name,
        attributes: IdVec::default(),
        chart: None,
        arrows: IdVec::default(),
        transitions: IdVec::default(),
        timers: IdVec::default(),
        is_stepwise: false,
        is_drawn: false,
        assumptions: IdVec::default(),
        calls: IdVec::default(),
        nice_parallelism: false,
        random_queue: false,
        priority: None,
    }
}

fn category(of_type: Option<&ast::Type>) -> Category {
    match of_type {
        Some(of_type) if of_type.is_vector => Category::Vector,
        Some(of_type) if of_type.base.is("int") => Category::Number,
        Some(of_type) if !of_type.base.is("bool") => Category::Object,
        _ => Category::Other,
    }
}

fn default_value(of_type: Option<&ast::Type>) -> Constant {
    let Some(of_type) = of_type else { return Constant::Number(0) };
    let scalar = match &of_type.base {
        base if base.is("int") => Constant::Number(0),
        base if base.is("bool") => Constant::Bool(false),
        _ => Constant::Null,
    };
    if of_type.is_vector { Constant::Vector(vec![scalar; of_type.size.unwrap_or(0)].into()) } else { scalar }
}

impl Resolver<'_> {
    /// Objects can be named before they are declared.
    fn name_objects(&mut self, written: &ast::Model) -> Resolved<()> {
        if let Some(excess) = written.objects.get(MAX_OBJECTS) {
            return Err(Diagnostic::error(format!("a model has at most {MAX_OBJECTS} objects")).at(&excess.name.span));
        }
        let positions = unique(written.objects.iter().map(|object| &object.name), "object")?;
        self.objects.extend(positions.into_iter().map(|(name, position)| (name, ObjectId::from_index(position))));
        for name in PREDEFINED_OBJECTS {
            let next = ObjectId::from_index(self.objects.len());
            self.objects.entry(name.into()).or_insert(next);
        }
        Ok(())
    }

    fn declare(&mut self, declaration: &ast::EventDeclaration) -> Resolved<()> {
        let ast::EventDeclaration { signature, is_operation, .. } = declaration;
        let name = &signature.name;
        match self.events.get(&EventKey::of(signature)) {
            Some(Declared { event, span: Some(other) }) if self.model.events[*event].is_operation != *is_operation => {
                let error = Diagnostic::error(format!("`{}` cannot be both a signal and an operation", name.text));
                return Err(error.at(&name.span).label(other, "declared as the other here"));
            }
            Some(_) => {}
            None => {
                let caller = is_operation.then_some(Category::Object);
                let parameters = signature.parameters.iter().map(|parameter| category(parameter.of_type.as_ref()));
                let arguments = caller.into_iter().chain(parameters).collect();
                let event =
                    self.model.events.push(Event { name: name.text.clone(), is_operation: *is_operation, arguments });
                self.events.insert(EventKey::of(signature), Declared { event, span: Some(name.span.clone()) });
            }
        }
        Ok(())
    }

    fn class(&mut self, written: &ast::Class) -> Resolved<Class> {
        let positions =
            self.last_of_each(written.attributes.iter().map(|attribute| &attribute.name), "is declared twice");
        let special = |name| {
            positions
                .get(name)
                .filter(|&&position| position < 2 && !written.is_drawn)
                .copied()
                .map(AttributeId::from_index)
        };
        let attribute = |ast::Declaration { name, .. }: &ast::Declaration| Attribute {
            name: name.text.clone(),
            is_assigned: false,
            span: name.span.clone(),
        };
        let mut class = Class {
            attributes: written.attributes.iter().map(attribute).collect(),
            nice_parallelism: written.nice_parallelism,
            is_drawn: written.is_drawn,
            random_queue: special("RANDOMQUEUE").is_some(),
            priority: special("Priority"),
            ..passive_class(written.name.text.clone())
        };
        for late in
            written.attributes.iter().skip(2).filter(|late| matches!(&*late.name.text, "Priority" | "RANDOMQUEUE"))
        {
            let message =
                format!("`{}` has its effect only as the first or second variable of a class", late.name.text);
            self.warnings.push(Diagnostic::warning(message).at(&late.name.span));
        }
        if written.states.is_empty() && written.transitions.is_empty() {
            return Ok(class);
        }
        let mut states = states::resolve(written, self.warnings)?;
        for (declaration, &state) in written.states.iter().zip(&states.declared) {
            for deferred in &declaration.defers {
                states.chart[state].defers.push(self.deferred(written, deferred)?);
            }
        }
        let drawing = transitions::Drawing::new(written, &positions, &states, &mut class);
        transitions::resolve(self, &drawing, &mut class)?;
        class.chart = Some(states.chart);
        Ok(class)
    }

    /// The last position of each name. UMC takes a repeated one, and real models have some.
    fn last_of_each<'a>(&mut self, names: impl Iterator<Item = &'a Ident>, fault: &str) -> FxHashMap<Name, usize> {
        let names: Vec<&Ident> = names.collect();
        let (positions, repeats) = positions(&names);
        self.warnings.extend(repeats.into_iter().map(|Repeat { earlier, later }| {
            let warning = Diagnostic::warning(format!("`{}` {fault}", later.text));
            warning.label(&later.span, "this one counts").label(&earlier.span, "this one is ignored")
        }));
        positions
    }

    /// A deferred event may leave out its parameters if its name is enough.
    fn deferred(&self, class: &ast::Class, written: &ast::Signature) -> Resolved<EventId> {
        let by_name = class.events.iter().map(|event| &event.signature).find(|own| own.name.text == written.name.text);
        let keys = [Some(written), by_name.filter(|_| written.parameters.is_empty())];
        let declared = keys.into_iter().flatten().find_map(|signature| self.events.get(&EventKey::of(signature)));
        declared.map(|declared| declared.event).ok_or_else(|| self.undeclared(&written.name, written.parameters.len()))
    }

    fn undeclared(&self, name: &Ident, given: usize) -> Diagnostic {
        let declared = || self.events.iter().filter_map(|(key, declared)| Some((key, declared.span.as_ref()?)));
        match declared().filter(|(key, _)| key.name == name.text).min_by_key(|(key, _)| key.parameters) {
            Some((key, span)) => wrong_arity(name, given, key.parameters, span),
            None => unknown("signal or operation", name, declared().map(|(key, _)| &key.name)),
        }
    }

    fn object(&mut self, written: &ast::Object, class: ClassId, declarations: &[ast::Declaration]) -> Resolved<Object> {
        let settings =
            self.last_of_each(written.settings.iter().map(|setting| &setting.attribute), "is given two values");
        let attributes = &self.model.classes[class].attributes;
        let declared: FxHashMap<&Name, AttributeId> =
            attributes.entries().map(|(id, attribute)| (&attribute.name, id)).collect();
        if let Some(stray) = written.settings.iter().find(|setting| !declared.contains_key(&setting.attribute.text)) {
            return Err(unknown(
                &format!("variable of `{}`", written.class.text),
                &stray.attribute,
                declared.into_keys(),
            ));
        }
        let this = self.objects[&written.name.text];
        let mut initial: IdVec<AttributeId, Constant> = IdVec::default();
        for declaration in declarations {
            let setting = settings.get(&declaration.name.text).map(|&at| &written.settings[at].value);
            let earlier = |name: &Name| initial.get(declared.get(name)?.index()).cloned();
            let value = match setting.or(declaration.value.as_ref()) {
                Some(value) => self.initial_value(value, this, &earlier)?,
                None => default_value(declaration.of_type.as_ref()),
            };
            initial.push(self.in_dialect(value, declaration, setting.is_some()));
        }
        // The rest are the flags of a drawn class.
        while initial.len() < attributes.len() {
            initial.push(Constant::Bool(false));
        }
        Ok(Object { name: written.name.text.clone(), class, initial, span: written.name.span.clone() })
    }
}

fn wrong_arity(name: &Ident, given: usize, declared: usize, declaration: &Span) -> Diagnostic {
    let plural = if declared == 1 { "" } else { "s" };
    let error = Diagnostic::error(format!("`{}` has {declared} parameter{plural}, not {given}", name.text));
    error.at(&name.span).label(declaration, "declared here")
}
