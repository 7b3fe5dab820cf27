//! State machines in XMI. Each identifier in these files is also the name of its element.

mod assumptions;
mod mutations;
mod rules;
mod texts;
mod tools;

use crate::realtime::{expect, refusal};
use crate::run::{Folder, Ran};

fn papyrus(content: &str) -> String {
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<uml:Model xmi:version="20131001" xmlns:xmi="http://www.omg.org/spec/XMI/20131001" xmlns:uml="http://www.eclipse.org/uml2/5.0.0/UML" xmi:id="model">
{content}
</uml:Model>"#
    )
}

fn element(tag: &str, kind: &str, id: &str, attributes: &str, content: &[String]) -> String {
    format!(
        "<{tag} xmi:type=\"uml:{kind}\" xmi:id=\"{id}\" name=\"{id}\" {attributes}>\n{}</{tag}>\n",
        content.concat()
    )
}

fn machine(id: &str, content: &[String]) -> String {
    element("packagedElement", "StateMachine", id, "", content)
}

/// It starts in the vertex `start`.
fn region(start: &str, content: &[String]) -> String {
    let initial = format!("{start}_initial");
    let parts = [&[pseudostate(&initial, "initial"), transition(&initial, start, &[])], content].concat();
    element("region", "Region", &format!("{start}_region"), "", &parts)
}

fn state(id: &str, content: &[String]) -> String {
    element("subvertex", "State", id, "", content)
}

fn states(ids: &str) -> String {
    ids.split(' ').map(|id| state(id, &[])).collect()
}

fn pseudostate(id: &str, kind: &str) -> String {
    element("subvertex", "Pseudostate", id, &format!("kind=\"{kind}\""), &[])
}

fn transition(source: &str, target: &str, content: &[String]) -> String {
    format!("<transition source=\"{source}\" target=\"{target}\">{}</transition>\n", content.concat())
}

fn on(event: &str) -> String {
    format!("<trigger event=\"{event}\"/>")
}

fn events(ids: &str) -> String {
    ids.split(' ').map(|id| element("packagedElement", "SignalEvent", id, "", &[])).collect()
}

fn guard(body: &str) -> String {
    format!("<guard><specification xmi:type=\"uml:OpaqueExpression\"><body>{body}</body></specification></guard>")
}

fn behaviour(role: &str, body: &str) -> String {
    format!("<{role} xmi:type=\"uml:OpaqueBehavior\"><body>{body}</body></{role}>")
}

fn in_language(role: &str, language: &str, body: &str) -> String {
    behaviour(role, body).replacen("<body>", &format!("<language>{language}</language><body>"), 1)
}

fn typed(id: &str, of_type: &str) -> String {
    let of_type = format!(r#"<type href="pathmap://UML_LIBRARIES/UMLPrimitiveTypes.library.uml#{of_type}"/>"#);
    element("ownedAttribute", "Property", id, "", &[of_type])
}

fn integer(id: &str) -> String {
    typed(id, "Integer")
}

fn class(id: &str, features: &[String], regions: &[String]) -> String {
    let machine = element("ownedBehavior", "StateMachine", &format!("{id}_machine"), "", regions);
    element("packagedElement", "Class", id, "", &[features, &[machine]].concat())
}

fn check(model: &str, formulas: &[&str]) -> Ran {
    let formulas = formulas.iter().flat_map(|formula| ["-p", formula]);
    Folder::with(&[("model.uml", model)])
        .turnout(&["check", "model.uml", "--json"].into_iter().chain(formulas).collect::<Vec<_>>())
}

fn assumptions(ran: &Ran) -> Vec<String> {
    let listed = ran.json()["assumptions"].as_array().cloned().unwrap_or_default();
    listed.iter().map(|assumption| assumption["text"].as_str().unwrap().to_owned()).collect()
}

fn compile(model: &str) -> Ran {
    Folder::with(&[("model.uml", model)]).turnout(&["compile", "model.uml"])
}

fn counter(effect: &str) -> String {
    let content = [
        states("Counting Full"),
        transition("Counting", "Counting", &[on("add"), guard("self.n &lt; 3"), behaviour("effect", effect)]),
        transition("Counting", "Full", &[on("add"), guard("<![CDATA[n >= 3 && true]]>")]),
    ];
    papyrus(&(machine("Counter", &[integer("n"), region("Counting", &content)]) + &events("add")))
}

#[test]
fn guards_and_effects_in_our_language_are_compiled() {
    expect(
        &counter("n := n + 1"),
        &["holds AG (inState(Full) implies n = 3)", "holds AF inState(Full)", "holds AX {add} n = 1"],
    );
    assert_eq!(compile(&counter("n++;")).err, "");
}

#[test]
fn any_other_effect_is_a_label_and_makes_variables_unknown() {
    expect(&counter("step()"), &["holds EF inState(Full)", "holds EG inState(Counting)", "holds AX {step} true"]);
    insta::assert_snapshot!(compile(&counter("n += step()")).err);
}

#[test]
fn a_free_guard_holds_nothing_back() {
    let inner = region("A", &[states("A B"), transition("A", "B", &[on("e"), guard("maybe()")])]);
    let content = [
        state("Outer", &[inner]),
        states("Left Done"),
        transition("Outer", "Left", &[on("e")]),
        transition("Left", "Done", &[guard("ready")]),
        transition("Left", "Outer", &[on("e")]),
    ];
    let model = papyrus(&(machine("M", &[region("Outer", &content)]) + &events("e")));
    expect(&model, &["holds EX inState(B)", "holds EX (inState(Left) and EX inState(Done) and EX inState(A))"]);
}

#[test]
fn a_signal_that_something_sends_does_not_come_from_the_environment() {
    let switch = [
        states("Off On"),
        transition("Off", "On", &[on("press"), behaviour("effect", "lamp.flip")]),
        transition("On", "Off", &[on("press"), behaviour("effect", "^flip")]),
    ];
    let lamp = [states("Dark Lit"), transition("Dark", "Lit", &[on("flip")]), transition("Lit", "Dark", &[on("flip")])];
    let model =
        [machine("Switch", &[region("Off", &switch)]), machine("Lamp", &[region("Dark", &lamp)]), events("press flip")];
    let claims = [
        "holds A[inState(Dark) W inState(On)]",
        "holds AG ((Lamp.queuesize = 0 and inState(On)) implies inState(Lit))",
    ];
    expect(&papyrus(&model.concat()), &claims);
}

#[test]
fn each_use_of_a_submachine_is_a_copy_with_its_own_points() {
    let point = |id, kind| element("connectionPoint", "Pseudostate", id, &format!("kind=\"{kind}\""), &[]);
    let inner = [states("First Second"), transition("In", "Second", &[]), transition("Second", "Out", &[on("e")])];
    let user = |id: &str| {
        let reference = |role, point| {
            element(
                "connection",
                "ConnectionPointReference",
                &format!("{id}{point}"),
                &format!("{role}=\"{point}\""),
                &[],
            )
        };
        element("subvertex", "State", id, "submachine=\"Sub\"", &[reference("entry", "In"), reference("exit", "Out")])
    };
    let outer = [states("Start"), user("A"), user("B"), transition("Start", "AIn", &[]), transition("AOut", "B", &[])];
    let sub = machine("Sub", &[point("In", "entryPoint"), point("Out", "exitPoint"), region("First", &inner)]);
    let model = papyrus(&(machine("M", &[region("Start", &outer)]) + &sub + &events("e")));
    expect(&model, &["holds AX (inState(A.Second) and AX {e} inState(B.First))"]);
}

#[test]
fn forks_joins_and_termination() {
    let left = region("L0", &[states("L0 L1")]);
    let right = region("R0", &[states("R0 R1 R2"), transition("R1", "R2", &[on("e")])]);
    let content = [
        states("Start Joined"),
        state("Both", &[left, right]),
        [("Fork", "fork"), ("Join", "join"), ("Stop", "terminate")].map(|(id, kind)| pseudostate(id, kind)).concat(),
        ["Start Fork", "Fork L1", "Fork R1", "R2 Join", "Join Joined", "Joined Stop"]
            .map(|ends| ends.split_once(' ').map(|(source, target)| transition(source, target, &[])).unwrap())
            .concat(),
        transition("L1", "Join", &[on("f")]),
    ];
    let beside = region("Idle", &[states("Idle")]);
    let model = papyrus(&(machine("M", &[region("Start", &content), beside]) + &events("e f")));
    let claims = [
        "holds AX (inState(L1) and inState(R1))",
        "holds A[not inState(Joined) {not f} U {f} true]",
        "holds AF (inState(Stop) and not inState(Idle))",
    ];
    expect(&model, &claims);
}

#[test]
fn delays_with_units_share_the_finest() {
    let after = |id, delay: &str| {
        element("packagedElement", "TimeEvent", id, "", &[format!("<when><expr value=\"{delay}\"/></when>")])
    };
    let content = [
        states("Waiting Soon Late"),
        transition("Waiting", "Soon", &[on("soon")]),
        transition("Waiting", "Late", &[on("late")]),
    ];
    let model = papyrus(
        &(machine("M", &[region("Waiting", &content)]) + &after("soon", "900 ms") + &after("late", "after(1 s)")),
    );
    expect(&model, &["holds AF inState(Soon)"]);
}

const ARGO_UML: &str = r#"<?xml version = '1.0' encoding = 'UTF-8' ?>
<XMI xmi.version = '1.2' xmlns:UML = 'org.omg.xmi.namespace.UML'><XMI.content><UML:Model xmi.id = 'm'><UML:Namespace.ownedElement>
  <UML:Class xmi.id = 'c' name = 'Gate'><UML:Classifier.feature><UML:Attribute xmi.id = 'g' name = 'g'>
    <UML:Attribute.initialValue><UML:Expression body = '4'/></UML:Attribute.initialValue>
  </UML:Attribute></UML:Classifier.feature></UML:Class>
  <UML:Constraint xmi.id = 'k' name = 'prompt'>
    <UML:Constraint.body><UML:BooleanExpression body = 'context Gate&#10;inv: self.oclInState(going_down) implies since(lower) &lt; g'/></UML:Constraint.body>
    <UML:Constraint.constrainedElement><UML:Class xmi.idref = 'c'/></UML:Constraint.constrainedElement>
  </UML:Constraint>
  <UML:CallEvent xmi.id = 'close' name = 'close()'/>
  <UML:TimeEvent xmi.id = 'late'><UML:TimeEvent.when><UML:TimeExpression body = 'g'/></UML:TimeEvent.when></UML:TimeEvent>
  <UML:StateMachine xmi.id = 'sm'>
    <UML:StateMachine.context><UML:Class xmi.idref = 'c'/></UML:StateMachine.context>
    <UML:StateMachine.top><UML:CompositeState xmi.id = 'top' name = 'top'><UML:CompositeState.subvertex>
      <UML:SimpleState xmi.id = 'moving' name = 'going down'><UML:State.internalTransition><UML:Transition xmi.id = 't0'>
        <UML:Transition.trigger><UML:CallEvent xmi.idref = 'close'/></UML:Transition.trigger>
      </UML:Transition></UML:State.internalTransition></UML:SimpleState>
      <UML:Pseudostate xmi.id = 'i' kind = 'initial'/>
      <UML:SimpleState xmi.id = 'up' name = 'Up'/>
      <UML:FinalState xmi.id = 'down' name = 'Down'>
        <UML:State.entry><UML:CallAction xmi.id = 'a'><UML:Action.script><UML:ActionExpression body = 'OUT.shut(g)'/></UML:Action.script></UML:CallAction></UML:State.entry>
      </UML:FinalState>
    </UML:CompositeState.subvertex></UML:CompositeState></UML:StateMachine.top>
    <UML:StateMachine.transitions>
      <UML:Transition xmi.id = 't1' source = 'i' target = 'up'/>
      <UML:Transition xmi.id = 't2' name = 'lower' source = 'up' target = 'moving' trigger = 'close'/>
      <UML:Transition xmi.id = 't3'>
        <UML:Transition.trigger><UML:TimeEvent xmi.idref = 'late'/></UML:Transition.trigger>
        <UML:Transition.source><UML:SimpleState xmi.idref = 'moving'/></UML:Transition.source>
        <UML:Transition.target><UML:FinalState xmi.idref = 'down'/></UML:Transition.target>
      </UML:Transition>
    </UML:StateMachine.transitions>
  </UML:StateMachine>
</UML:Namespace.ownedElement></UML:Model></XMI.content></XMI>"#;

#[test]
fn xmi_1_2_with_time_and_a_constraint() {
    let ran = Folder::with(&[("gate.xmi", ARGO_UML)]).turnout(&[
        "check",
        "gate.xmi",
        "--json",
        "-p",
        "inState(Gate.Up) and EF {shut(4)} inState(Down)",
    ]);
    assert_eq!((ran.verdicts(), ran.err.as_str()), (vec!["holds".into(), "holds".into()], ""));
    assert!(
        ran.json()["properties"][1]["formula"].as_str().unwrap().starts_with("inv prompt: self.oclInState(going_down)")
    );
}

#[test]
fn xmi_1_0_spells_everything_out() {
    let model = r#"<?xml version="1.0"?><!DOCTYPE XMI SYSTEM "uml13.dtd"><XMI xmi.version="1.0"><XMI.content>
      <@StateMachine xmi.id="m"><@StateMachine.top><@CompositeState xmi.id="top"><@CompositeState.subvertex>
        <@State xmi.id="b"><Foundation.Core.ModelElement.name>B</Foundation.Core.ModelElement.name></@State>
        <@State xmi.id="a"><Foundation.Core.ModelElement.name>A</Foundation.Core.ModelElement.name></@State>
        <@Pseudostate xmi.id="i"><@Pseudostate.kind xmi.value="initial"/></@Pseudostate>
        <@Pseudostate xmi.id="c"><@Pseudostate.kind xmi.value="branch"/></@Pseudostate>
      </@CompositeState.subvertex></@CompositeState></@StateMachine.top><@StateMachine.transitions>ARROWS</@StateMachine.transitions>
      </@StateMachine></XMI.content></XMI>"#;
    let end = |end, id| format!("<@Transition.{end}><@StateVertex xmi.idref=\"{id}\"/></@Transition.{end}>");
    let arrows = [("i", "a"), ("a", "c"), ("c", "b")]
        .map(|(from, to)| format!("<@Transition>{}{}</@Transition>", end("source", from), end("target", to)));
    let model = model.replace("ARROWS", &arrows.concat()).replace('@', "Behavioral_Elements.State_Machines.");
    expect(&model, &["holds inState(A) and AX inState(B)"]);
}

#[test]
fn an_external_entity_is_never_loaded() {
    let model = counter("&outside;").replace("?>", "?><!DOCTYPE Model [<!ENTITY outside SYSTEM \"effect.txt\">]>");
    let ran =
        Folder::with(&[("model.uml", &model), ("effect.txt", "OUT.leaked(1)")]).turnout(&["compile", "model.uml"]);
    assert_eq!(ran.status, 2);
    assert!(ran.err.contains("never loaded") && !ran.err.contains("leaked"), "{}", ran.err);
}

#[test]
fn mistakes_point_into_the_xml() {
    let recursive = machine("M", &[region("A", &[element("subvertex", "State", "A", "submachine=\"M\"", &[])])]);
    let across = machine("M", &[region("A", &[states("A"), transition("A", "B", &[])]), region("B", &[states("B")])]);
    let mistakes =
        [papyrus("<a></b>"), "<html>\n<body/>".into(), "<html/>".into(), papyrus(&recursive), papyrus(&across)];
    insta::assert_snapshot!(mistakes.map(|model| refusal(&model)).concat());
}
