//! No change to a file goes unnoticed: it leaves the model as it is, or gives an assumption or an error.

use turnout::{Format, Model, Options};

use crate::run::project;

/// The whole state graph and the invariants, or `None` if the reader said that something is amiss.
fn meaning(text: &str) -> Option<String> {
    let model = Model::parse("model.uml", text).ok().filter(|model| model.assumptions().is_empty())?;
    let query = model.query(&[]).unwrap();
    Some(format!("{query:?}\n{}", query.export(Format::Dot, &Options::default()).unwrap().text))
}

/// Renames an element, its type or one of its attributes, or inserts an element or an attribute.
fn mutated(text: &str, random: &mut fastrand::Rng) -> String {
    let document = roxmltree::Document::parse(text).unwrap();
    let elements: Vec<_> = document.root_element().descendants().skip(1).filter(|node| node.is_element()).collect();
    let element = elements[random.usize(..elements.len())];
    let (name, whole) = (element.tag_name().name(), element.range());
    let (after_name, attributes) = (whole.start + 1 + name.len(), element.attributes().collect::<Vec<_>>());
    let strangers = [
        "<novelty value=\"1\"/>",
        "<subvertex xmi:type=\"uml:Novelty\" name=\"New\"/>",
        "<novelty xmi:type=\"uml:Transition\" source=\"open\" target=\"shut\"/>",
    ];
    let insertions = match (
        random.u8(..5),
        random.choice(&attributes),
        attributes.iter().find(|it| it.name() == "type" && it.namespace().is_some()),
    ) {
        (0, Some(attribute), _) => vec![(attribute.range_qname().end, "X")],
        (1, _, Some(of_type)) => vec![(of_type.range_value().end, "X")],
        (2, ..) => vec![(after_name, " novelty=\"1\"")],
        (3, ..) => vec![(whole.end, strangers[random.usize(..strangers.len())])],
        _ if text[whole.clone()].ends_with("/>") => vec![(after_name, "X")],
        _ => vec![(whole.end - 1, "X"), (after_name, "X")],
    };
    let mut changed = text.to_owned();
    insertions.into_iter().for_each(|(at, inserted)| changed.insert_str(at, inserted));
    changed
}

#[test]
fn a_renamed_or_inserted_element_is_harmless_or_reported() {
    let text = std::fs::read_to_string(project().join("corpus/platform-door.uml")).unwrap();
    let (original, mut random, mut reported) =
        (meaning(&text).expect("it is read in full"), fastrand::Rng::with_seed(14), 0);
    for _ in 0..400 {
        let changed = mutated(&text, &mut random);
        let line = changed.lines().zip(text.lines()).find(|(new, old)| new != old).unwrap().0;
        match meaning(&changed) {
            Some(found) => assert!(found == original, "this changed the model in silence:\n{line}"),
            None => reported += 1,
        }
    }
    assert!((200..400).contains(&reported), "{reported} of the changes were reported");
}
