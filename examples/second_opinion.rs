//! Exports a level crossing to Promela, and asks three checkers the same question. SPIN may be missing.

use turnout::{Backend, Error, Format, Formula, Locations, Model, Options};

fn main() -> Result<(), Error> {
    let model = Model::parse("level-crossing.alt", include_str!("../corpus/level-crossing.alt"))?;
    let (query, options) = (model.query(&[Formula::Uctl("AG not FINAL".into())])?, Options::default());

    let promela = query.export(Format::Promela, &options)?;
    println!("The export has {} lines of Promela.", promela.text.lines().count());

    let diff = query.diff(&[Backend::Explicit, Backend::Symbolic, Backend::Spin], &Locations::default(), &options)?;
    for opinion in diff.opinions() {
        match opinion.states {
            Some(states) => println!("{}: {}, in {states} states", opinion.backend, opinion.verdicts[0]),
            None => println!("{}: {}", opinion.backend, opinion.notes.join("; ")),
        }
    }
    println!("Outcome: {:?}", diff.agreement());
    Ok(())
}
