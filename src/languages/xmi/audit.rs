//! Reports whatever the readers did not read, in a machine or in what it refers to, unless it is known to be harmless.

use rustc_hash::FxHashSet;

use super::diagram::MACHINES;
use super::files::Files;
use super::log::Log;
use super::xml::{Element, Ledger};

/// Properties that say nothing of behaviour: layout, comments, visibility, and the opposite ends of what is read.
#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    // Notes, pictures and the data of tools.
    "ownedComment", "comment", "documentation", "DocComment", "annotatedElement", "eAnnotations", "Extension",
    "extension", "taggedValue", "stereotype", "appliedStereotype", "ownedDiagram", "nameExpression", "uuid", "keyword",
    "presentation",
    // Names and name spaces.
    "name", "qualifiedName", "visibility", "namespace", "owner", "elementImport", "packageImport", "clientDependency",
    "supplierDependency", "isSpecification", "isLeaf", "isRoot", "isAbstract", "isFinalSpecialization", "isActive",
    // Opposite ends, and what follows from the rest.
    "incoming", "outgoing", "container", "state", "stateMachine", "submachineState", "context", "classifierBehavior",
    "isSubmachineState", "isComposite", "isSimple", "isOrthogonal", "isRegion", "activity", "constrainedElement",
    "specialization", "occurrence", "reception", "class", "association", "opposite", "enumeration", "classifier",
    "inPartition", "partition", "constraint", "behavior",
    // A step has one thread of control, and values have no identity.
    "isReentrant", "isSingleExecution", "isReadOnly", "concurrency", "isQuery", "isOrdered", "isUnique",
    "isDerivedUnion", "isID", "aggregation", "ownerScope", "targetScope", "ordering", "isLocallyReentrant",
    "isAsynchronous", "language",
];

/// What a class or another classifier may declare without doing anything, and what only says how it is used.
#[rustfmt::skip]
const DECLARATIONS: &[&str] = &[
    "nestedClassifier", "ownedOperation", "ownedReception", "ownedBehavior", "ownedConnector", "ownedTrigger",
    "ownedUseCase", "useCase", "packagedElement", "ownedElement", "feature", "interfaceRealization", "realization",
    "collaborationUse", "ownedPort", "associationEnd", "participant", "supplier", "client", "instance", "parameter",
    "ownedParameter", "method", "isStatic", "raisedException",
];

/// The kinds of element that do nothing until something refers to them.
#[rustfmt::skip]
const DEFINITIONS: &[&str] = &[
    "Comment", "Diagram", "Signal", "SignalEvent", "CallEvent", "TimeEvent", "ChangeEvent", "AnyReceiveEvent", "Class",
    "Enumeration", "DataType", "PrimitiveType", "Interface", "Operation", "Reception", "Dependency", "Association",
    "Stereotype", "Package",
];

/// Only the structure of these is read, so what is not understood in them takes no run away.
#[rustfmt::skip]
const STRUCTURAL: &[&str] = &[
    "Class", "Component", "Actor", "Interface", "Subsystem", "AssociationClass", "Property", "ownedAttribute",
    "Attribute", "Signal", "Operation", "ownedOperation", "Parameter", "ownedParameter", "Enumeration",
    "EnumerationLiteral", "ownedLiteral",
];

const VERTICES: &[&str] = &["State", "SimpleState", "CompositeState", "FinalState", "Transition"];

/// `roots` are the machines and their classes.
pub fn report<'x>(files: &'x Files<'x>, roots: &[Element<'x>], log: &mut Log) {
    let ledger = files.ledger.borrow();
    let (mut pending, mut seen) = (roots.to_vec(), roots.iter().map(|root| root.id()).collect::<FxHashSet<_>>());
    while let Some(element) = pending.pop() {
        if !ledger.replaced.contains(&element.id()) {
            report_kind(element, log);
            report_attributes(element, &ledger, log);
            report_children(element, &ledger, log);
            let linked = ledger.links.get(&element.id()).into_iter().flatten();
            pending.extend(linked.filter(|&&id| seen.insert(id)).map(|&id| files.element(id)));
        }
    }
    for part in files.missing_parts() {
        let (text, address) = (
            "this part of the model is in a file that cannot be read",
            part.reference().unwrap_or_default().to_lowercase(),
        );
        match part.role() {
            "ownedBehavior" => log.lose(text, &part.span()),
            // Tools mount their own profiles and libraries in this way.
            _ if ["profile", "library", "pathmap:", "customization"].iter().any(|it| address.contains(it)) => {}
            _ => _ = log.assume(format!("{text}, so it is taken as part of the environment"), &part.span()),
        }
    }
    let is_accounted_for = |it: Element| {
        let is_apart = |outer: Element| ledger.replaced.contains(&outer.id());
        ledger.nodes.contains(&it.id()) || it.ancestry().any(is_apart)
    };
    let is_drawn = |it: &Element| files.is_own(*it) && it.identifier().is_some();
    let is_outermost =
        |it: &Element| it.owner().is_none_or(|owner| !VERTICES.contains(&owner.kind()) || is_accounted_for(owner));
    for stray in files.elements(VERTICES).filter(is_drawn).filter(|it| !is_accounted_for(*it)).filter(is_outermost) {
        if stray.ancestry().any(|outer| roots.contains(&outer) && MACHINES.contains(&outer.kind())) {
            log.lose(unread(stray), &stray.span());
        } else if stray.ancestry().all(|outer| !MACHINES.contains(&outer.kind())) {
            log.assume("this belongs to no state machine, so it is left out", &stray.span());
        }
    }
}

/// Whether it belongs to XMI itself, or to the name space of some tool.
fn is_serialisation(attribute: &roxmltree::Attribute) -> bool {
    let is_known = |name| ["id", "idref", "type", "uuid", "label", "version", "value"].contains(&name);
    match attribute.namespace() {
        Some(space) => !space.to_lowercase().contains("xmi") || is_known(attribute.name()),
        None => attribute.name().strip_prefix("xmi.").is_some_and(is_known),
    }
}

fn is_structural(element: Element) -> bool {
    STRUCTURAL.contains(&element.kind())
}

/// What is read by its role alone has to be of a kind that fits the role.
fn report_kind(element: Element, log: &mut Log) {
    let fitting: &[&str] = match element.role() {
        "region" => &["Region"],
        "ownedRule" | "stateInvariant" => &["Constraint", "InteractionConstraint", "Guard"],
        "ownedAttribute" => &["Property", "Port", "Attribute"],
        "connection" => &["ConnectionPointReference"],
        _ => return,
    };
    if element.kind() != element.role() && !fitting.contains(&element.kind()) {
        log.assume(
            format!("`{}` is not understood, so it is taken as a `{}`", element.kind(), fitting[0]),
            &element.span(),
        );
    }
}

fn report_attributes(element: Element, ledger: &Ledger, log: &mut Log) {
    for attribute in element.node.attributes() {
        let (name, value) = (attribute.name(), attribute.value().trim());
        let is_harmless =
            HARMLESS.contains(&name) || (name, value) == ("isDynamic", "false") || is_serialisation(&attribute);
        let is_declaration = is_structural(element) && DECLARATIONS.contains(&name);
        if is_harmless
            || is_declaration
            || value.is_empty()
            || ledger.attributes.contains(&(element.file, attribute.range().start))
        {
            continue;
        }
        let span = element.span_of(attribute.range());
        // A reference may bring in behaviour, and another value can only qualify what is there.
        let mut referred = value.split_whitespace().filter_map(|id| element.files.resolve(element.file, id));
        if referred.any(|it| !it.kind().ends_with("Constraint")) && !is_structural(element) {
            log.lose(format!("what `{name}` refers to is not read"), &span);
        } else {
            log.assume(format!("`{name}` is not understood here, so it is taken to change nothing"), &span);
        }
    }
}

fn report_children(element: Element, ledger: &Ledger, log: &mut Log) {
    for holder in element.children().filter(|it| !HARMLESS.contains(&it.role()) && !ledger.nodes.contains(&it.id())) {
        let is_declaration =
            DECLARATIONS.contains(&holder.role()) || (is_structural(element) && holder.role() == "ownedMember");
        let values = Some(holder.held()).filter(|values| !values.is_empty()).unwrap_or(vec![holder]);
        for value in values.into_iter().filter(|value| !is_declaration && !ledger.nodes.contains(&value.id())) {
            let is_definition = DEFINITIONS.contains(&value.kind())
                && value.reference().is_none()
                && holder.role().starts_with("owned");
            let is_blank = value.node.attributes().len() == 0
                && value.node.children().all(|it| it.is_text() && it.text().is_some_and(|it| it.trim().is_empty()));
            match () {
                () if is_definition || is_blank => {}
                () if value.kind().ends_with("Constraint") && holder.role() != "guard" => {
                    log.assume("this constraint is not checked", &value.span());
                }
                () if is_structural(element) => _ = log.assume(unread(value), &value.span()),
                () => log.lose(unread(value), &value.span()),
            }
        }
    }
}

fn unread(element: Element) -> String {
    match element.reference().filter(|id| element.files.resolve(element.file, id).is_none()) {
        Some(id) => format!("`{id}` cannot be found, so this `{}` is left out", element.role()),
        None => format!("this `{}` is not understood here, so it is left out", element.role()),
    }
}
