//! The library as a program sees it. Whatever stands here is a promise: add to it, and change nothing.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use turnout::{
    Agreement, Backend, Diagnostic, Dialect, Engine, Error, Format, Formula, Limit, Locations, Model, Options, Reading,
    Report, Value, Verdict,
};

use crate::run::Folder;

const COUNTER: &str = "Chart C is Vars: n: int; Transitions: S -> S { - [n < 2] / n := n + 1 } end";
const ENDLESS: &str = "Chart C is Vars: n: int; Transitions: S -> S { - / n := n + 1 } end";

fn counter() -> Model {
    Model::parse("counter.umc", COUNTER).unwrap()
}

#[test]
fn the_types_of_the_first_release_keep_their_traits_and_meaning() {
    fn is_shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + std::fmt::Debug>(_: &T) {}
    let (model, mut options) = (counter(), Options::default());
    (options.fair, options.threads, options.memory) = (true, 1.try_into().ok(), Some(1 << 30));
    let report: Report = model.check(&["AG C.n < 3", "AG C.n < 2"], &options).unwrap();
    assert_eq!(report.verdicts(), [Verdict::Holds, Verdict::Fails]);
    assert!(report.warnings().is_empty() && model.warnings().is_empty());
    let error: Diagnostic = model.check(&["AG C.m < 2"], &options).unwrap_err();
    assert!(error.message().contains('m'));
    is_shareable(&(model, options, report, error));
}

#[test]
fn both_engines_give_a_trace_as_data_that_the_simulator_replays() {
    for engine in [Engine::Explicit, Engine::Symbolic] {
        let mut options = Options::default();
        options.engine = engine;
        let model = counter();
        let report = model.query(&[Formula::Ltl("G C.n < 2".into())]).unwrap().check(&options);
        let trace = report.findings().next().unwrap().trace.unwrap();
        assert!(trace.start().iter().any(|start| start.name == "C.n" && start.value == Value::Int(0)));
        let counts: Vec<Value> = trace.steps().map(|step| step.changes[0].value.clone()).collect();
        assert_eq!(counts, [Value::Int(1), Value::Int(2)]);
        assert_eq!(report.deadlock().unwrap().steps().count(), 2);

        let folder = Folder::with(&[("counter.umc", COUNTER), ("trace", &trace.saved())]);
        assert_eq!(folder.turnout(&["simulate", "counter.umc", "--replay", "trace"]).status, 0);
    }
}

#[test]
fn a_reading_chooses_the_root() {
    let text = "node Two state s : [0, 1]; edon node Three state s : [0, 2]; edon";
    let mut reading = Reading::default();
    (reading.root, reading.dialect) = (Some("Two".into()), Some(Dialect::Labri));
    let states = |model: Model| model.stats(&Options::default()).states.exact();
    assert_eq!(states(Model::parse_with("nodes", text, &reading).unwrap()), Some(2));
    assert_eq!(states(Model::parse("nodes", text).unwrap()), Some(3));
}

#[test]
fn a_limit_or_cancelling_gives_unknown() {
    let (model, mut options) = (Model::parse("endless.umc", ENDLESS).unwrap(), Options::default());
    options.timeout = Some(Duration::from_millis(50));
    assert_eq!(model.stats(&options).limit, Some(Limit::Time(Duration::from_millis(50))));

    let options = Options::default();
    let report = std::thread::scope(|scope| {
        let checking = scope.spawn(|| model.check(&["AG C.n >= 0"], &options).unwrap());
        while options.monitor.progress().is_empty() {
            std::thread::sleep(Duration::from_millis(5));
        }
        options.monitor.cancel();
        checking.join().unwrap()
    });
    assert_eq!(report.verdicts(), [Verdict::Unknown]);
    assert_eq!(report.findings().next().unwrap().limit, Some(&Limit::Interrupted));
}

#[test]
fn a_query_is_exported_and_compared() {
    let (model, options) = (counter(), Options::default());
    let query = model.query(&[Formula::Uctl("AG C.n < 2".into())]).unwrap();
    let export = query.export(Format::Mcrl2, &options).unwrap();
    assert_eq!(export.attachments[0].extension, "p1.mcf");
    assert!(matches!(query.export(Format::Dot, &options), Err(Error::Input(_))));

    let diff = query.diff(&[Backend::Explicit, Backend::Symbolic], &Locations::default(), &options).unwrap();
    assert_eq!(diff.agreement(), Agreement::Agree);
    let answers = diff.opinions().map(|opinion| (opinion.states.unwrap().to_string(), opinion.verdicts));
    assert_eq!(answers.collect::<Vec<_>>(), vec![("3".to_owned(), vec![Verdict::Fails]); 2]);
}
