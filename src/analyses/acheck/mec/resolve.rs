//! Resolves the statements of a Mec 5 file: its domains, its nodes and the heads of its definitions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{Binder, Definition, Domain, Formula, Qualified, Statement};
use super::term::{Meaning, Node, NodeId, Program, Relation, RelationId, Scalar, System, Term, Type, Variable};
use crate::analyses::acheck::plan::Polarity;
use crate::analyses::acheck::system_under;
use crate::gts::{Expr, Folder, Name, Range, Role, Value};
use crate::languages::altarica::ast::{Model, Word};
use crate::languages::altarica::{Dialect, Globals};
use crate::source::{Diagnostic, Span};

/// How many tuples are listed unasked, and how many for `:display`.
const FEW_TUPLES: usize = 32;
const MANY_TUPLES: usize = 10_000;

/// How many variables may be in scope at once.
const MOST_VARIABLES: usize = 256;

pub type Resolved<T> = Result<T, Diagnostic>;

pub struct Resolver<'a> {
    model: &'a Model,
    dialect: Option<Dialect>,
    warnings: &'a mut Vec<Diagnostic>,
    pub program: Program,
    /// The latest of each name. Those of nodes are called `N!t` and `N!init`.
    pub relations: FxHashMap<Name, RelationId>,
    domains: FxHashMap<Name, Type>,
    pub constants: FxHashMap<Name, Value>,
    pub symbols: FxHashSet<Name>,
    /// Outermost first.
    pub scope: Vec<Variable>,
    /// The relations being defined.
    pub open: System,
}

pub fn program(
    statements: &[Statement],
    model: &Model,
    dialect: Option<Dialect>,
    warnings: &mut Vec<Diagnostic>,
) -> Resolved<Program> {
    let Globals { domains, constants } = Globals::of(model)?;
    let domains = domains.into_iter().map(|(name, sort, range)| (name, Scalar { sort, range }));
    let domains = domains.chain([("bool".into(), Scalar::BOOL)]).map(|(name, own)| (name, Type::Scalar(own)));
    let mut resolver = Resolver {
        model,
        dialect,
        warnings,
        program: Program::default(),
        relations: FxHashMap::default(),
        domains: domains.collect(),
        constants: constants.into_iter().collect(),
        symbols: model.symbols.clone(),
        scope: Vec::new(),
        open: System { relations: Vec::new(), fixpoint: None },
    };
    statements.iter().try_for_each(|statement| resolver.statement(statement))?;
    Ok(resolver.program)
}

impl Resolver<'_> {
    fn statement(&mut self, statement: &Statement) -> Resolved<()> {
        match statement {
            Statement::Command(name, operand) => self.command(name, operand)?,
            Statement::Constant(name, value) => {
                let value = self.constant(value)?;
                self.constants.insert(name.text.clone(), value);
            }
            Statement::Domain(name, domain) => {
                let domain = self.domain(domain)?;
                self.domains.insert(name.text.clone(), domain);
            }
            Statement::System(definitions) => self.system(definitions)?,
        }
        Ok(())
    }

    /// The model comes from the command line, and every size is printed anyway.
    fn command(&mut self, name: &Word, operand: &Span) -> Resolved<()> {
        match &*name.text {
            "ar-load" => {}
            command @ ("display" | "rel-cardinal") => {
                let id = self.relation(&Word { text: operand.text().into(), span: operand.clone() })?;
                if command == "display" {
                    self.program.relations[id].most_listed = MANY_TUPLES;
                }
            }
            other => {
                let message = format!("the command `:{other}` is not supported, so it is skipped");
                self.warnings.push(Diagnostic::warning(message).at(&name.span));
            }
        }
        Ok(())
    }

    fn system(&mut self, definitions: &[Definition]) -> Resolved<()> {
        let fixpoint = definitions[0].fixpoint;
        if let Some(other) = definitions.iter().find(|other| other.fixpoint != fixpoint) {
            let error = Diagnostic::error("the definitions between `begin` and `end` must all be of one kind");
            return Err(error.at(&other.name.span).note("use only `+=`, or only `-=`"));
        }
        let mut relations = Vec::new();
        for Definition { name, parameters, formula, .. } in definitions {
            let parameters = self.bind(parameters, formula)?;
            self.scope.clear();
            relations.push(self.add_relation(name.text.clone(), parameters, Meaning::Formula(Term::Constant(0))));
        }
        self.open = System { relations: relations.clone(), fixpoint };
        for (&id, definition) in relations.iter().zip(definitions) {
            self.scope = self.program.relations[id].parameters.clone();
            self.program.relations[id].meaning =
                Meaning::Formula(self.condition(&definition.formula, Polarity::Positive)?);
        }
        self.scope.clear();
        self.program.systems.push(std::mem::replace(&mut self.open, System { relations: Vec::new(), fixpoint: None }));
        Ok(())
    }

    fn add_relation(&mut self, name: Name, parameters: Vec<Variable>, meaning: Meaning) -> RelationId {
        for Variable { domain, copy, .. } in &parameters {
            self.reserve(domain, *copy);
        }
        let id =
            self.program.relations.push(Relation { name: name.clone(), parameters, meaning, most_listed: FEW_TUPLES });
        self.relations.insert(name, id);
        id
    }

    fn reserve(&mut self, domain: &Type, copy: usize) {
        let copies = self.program.copies.entry(domain.family()).or_default();
        *copies = (copy + 1).max(*copies);
    }

    /// Brings variables into scope. In `x, y : D` both are of that domain, unless the body says otherwise.
    pub fn bind(&mut self, binders: &[Binder], body: &Formula) -> Resolved<Vec<Variable>> {
        let outer = self.scope.len();
        for (at, Binder { name, domain }) in binders.iter().enumerate() {
            if self.scope[outer..].iter().any(|earlier| earlier.name == name.text) {
                return Err(Diagnostic::error(format!("`{}` is declared twice", name.text)).at(&name.span));
            }
            if self.scope.len() >= MOST_VARIABLES {
                return Err(
                    Diagnostic::error(format!("more than {MOST_VARIABLES} variables are in scope")).at(&name.span)
                );
            }
            let domain = match domain.as_ref().or(binders[at..].iter().find_map(|later| later.domain.as_ref())) {
                Some(written) if domain.is_some() => self.domain(written)?,
                Some(shared) => {
                    let shared = self.domain(shared)?;
                    self.infer(name, body)?.filter(|used| !used.is_like(&shared)).unwrap_or(shared)
                }
                None => self.infer(name, body)?.ok_or_else(|| {
                    let error =
                        Diagnostic::error(format!("nothing tells the domain of `{}`", name.text)).at(&name.span);
                    error.note(format!("write it, as in `{} : [0, 9]` or `{0} : main!c`", name.text))
                })?,
            };
            let copy = self.scope.iter().filter(|earlier| earlier.domain.family() == domain.family()).count();
            self.reserve(&domain, copy);
            self.scope.push(Variable { name: name.text.clone(), domain, copy });
        }
        Ok(self.scope[outer..].to_vec())
    }

    fn domain(&mut self, domain: &Domain) -> Resolved<Type> {
        match domain {
            Domain::Range(ends) => {
                let range = Range::new(self.bound(&ends[0])?, self.bound(&ends[1])?);
                let empty = || Diagnostic::error(format!("the range [{}, {}] is empty", range.low, range.high));
                let domain = (range.low <= range.high).then(|| Type::Scalar(Scalar::integers(range)));
                domain.ok_or_else(|| empty().at(&ends[0].span.to(&ends[1].span)))
            }
            Domain::Enumeration(symbols) => {
                self.symbols.extend(symbols.iter().map(|symbol| symbol.text.clone()));
                Ok(Type::Scalar(Scalar::symbols(symbols.iter().map(|symbol| Value::Symbol(symbol.text.clone())))))
            }
            Domain::Named(Qualified { node: Some(node), name }) => match &*name.text {
                "c" => self.node(node).map(Type::Configuration),
                "ev" => self.node(node).map(Type::Event),
                _ => Err(Diagnostic::error("the domains of a node are `!c` and `!ev`").at(&name.span)),
            },
            Domain::Named(Qualified { node: None, name }) => self.domains.get(&name.text).cloned().ok_or_else(|| {
                let error = Diagnostic::error(format!("there is no finite domain `{}`", name.text)).at(&name.span);
                error.suggest(&name.text, self.domains.keys().map(|name| &**name))
            }),
        }
    }

    fn bound(&mut self, formula: &Formula) -> Resolved<i64> {
        match self.constant(formula)? {
            Value::Int(number) if i32::try_from(number).is_ok() => Ok(number),
            _ => Err(Diagnostic::error("expected an integer of at most 32 bits").at(&formula.span)),
        }
    }

    pub fn relation(&self, name: &Word) -> Resolved<RelationId> {
        self.relations.get(&name.text).copied().ok_or_else(|| {
            Diagnostic::error(format!("no relation `{}` is defined before this point", name.text))
                .at(&name.span)
                .suggest(&name.text, self.relations.keys().map(|name| &**name))
        })
    }

    pub fn applied(&mut self, Qualified { node, name }: &Qualified) -> Resolved<RelationId> {
        let Some(node) = node else { return self.relation(name) };
        self.node(node)?;
        let id = self.relations.get(&*format!("{}!{}", node.text, name.text)).copied();
        id.ok_or_else(|| Diagnostic::error("the relations of a node are `!t` and `!init`").at(&name.span))
    }

    /// Lowers a node when it is first named.
    fn node(&mut self, name: &Word) -> Resolved<NodeId> {
        if let Some((id, _)) = self.program.nodes.entries().find(|(_, node)| node.name == name.text) {
            return Ok(id);
        }
        let mut gts = system_under(name, self.model, self.dialect, self.warnings)?.gts;
        if let Some(unbounded) = gts.variables.iter().find(|variable| variable.role == Role::Growing) {
            let message =
                format!("`{}` has endlessly many configurations, and relations need finite domains", name.text);
            let cause = format!("`{}` has no range", unbounded.name);
            return Err(Diagnostic::error(message).at(&name.span).label(&unbounded.origin, cause));
        }
        let folder = Folder::new(&gts);
        let ranges = gts.views.iter().map(|view| folder.range(view.value.exprs()[0])).collect();
        let starts = gts.variables.ids().zip(gts.variables.iter_mut());
        let initial =
            Expr::all(starts.filter_map(|(id, own)| Some(Expr::from(id).equals(own.initial.take()?.get([])))));
        let id = self.program.nodes.push(Node { name: name.text.clone(), gts, initial, ranges });
        let variable = |name: &str, domain, copy| Variable { name: name.into(), domain, copy };
        let (source, target) = (variable("c", Type::Configuration(id), 0), variable("c'", Type::Configuration(id), 1));
        self.add_relation(format!("{}!init", name.text).into(), vec![source.clone()], Meaning::Initial(id));
        let step = vec![source, variable("e", Type::Event(id), 0), target];
        self.add_relation(format!("{}!t", name.text).into(), step, Meaning::Steps);
        Ok(id)
    }
}
