//! What a streaming run relies on: groups, other documents, and letting go of the input.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use twigrep_operators::VertexId;

use crate::eval::testing::{document, evaluate, program, show};
use crate::eval::{Environment, Evaluator, Focus, Groups, Resolver, State};
use crate::mode::Mode;
use crate::plan::algebra::Op;
use crate::plan::rewrite::{simplify, unnest};
use crate::xdm::{Item, Node, NodeId, Sequence};

fn shown(items: &[Item]) -> String {
    items
        .iter()
        .map(|item| show(item, Mode::Lenient))
        .collect::<Vec<_>>()
        .join(" ")
}

struct Lookup(AtomicUsize);

impl Resolver for Lookup {
    fn open(&self, uri: &str) -> io::Result<Box<dyn Read + '_>> {
        self.0.fetch_add(1, Ordering::Relaxed);
        Ok(Box::new(if uri == "l" {
            &b"<l><row k='1'>one</row><row k='2'>two</row></l>"[..]
        } else {
            b"<l>\n</m>"
        }))
    }
}

#[test]
fn release_drops_the_input_and_keeps_the_index() {
    let query = "declare variable $n := count(/f/i); \
                 for $i in /f/i return concat(doc('l')/l/row[@k = $i/@k], count(/f/i[@k = $i/@k]), $n, $n)";
    let mut program = program(query, Mode::Lenient).unwrap();
    simplify(&mut program);
    unnest(&mut program);
    let resolver = Arc::new(Lookup(AtomicUsize::new(0)));
    let mut state = State::new(
        &program,
        Environment {
            resolver: Some(resolver.clone()),
            ..Environment::default()
        },
    );
    let mut held = Vec::new();
    for (xml, answer) in [
        (
            "<f><i k='2'/><i k='1'/><i k='2'/></f>",
            "two233 one133 two233",
        ),
        ("<f><i k='1'/></f>", "one111"),
    ] {
        let mut input = document(xml, Mode::Lenient);
        assert_eq!(
            shown(&evaluate(&program, &mut state, Some(input.clone().into())).unwrap()),
            answer
        );
        state.release();
        assert!(Arc::get_mut(&mut input.tree).is_some());
        held.push(state.budget().held);
    }
    // A single probe builds no index, so the second round holds one only if the first round's was
    // kept.
    assert_eq!((resolver.0.load(Ordering::Relaxed), held[0]), (1, held[1]));
}

#[test]
fn a_fault_in_another_document_names_it() {
    let program = program("doc-available('bad'), doc('bad')", Mode::Lenient).unwrap();
    let environment = Environment {
        resolver: Some(Arc::new(Lookup(AtomicUsize::new(0)))),
        ..Environment::default()
    };
    let error = evaluate(&program, &mut State::new(&program, environment), None).unwrap_err();
    assert!(
        error.code() == Some("FODC0002") && error.message().starts_with("bad:2:"),
        "{error}"
    );
}

#[test]
fn groups_stand_in_for_navigation() {
    struct Fixed;
    impl Groups for Fixed {
        fn group(&self, vertex: VertexId, of: &Node, out: &mut Sequence) -> bool {
            out.extend([3, 4].map(|id| of.at(NodeId(id))));
            vertex == VertexId(0)
        }
    }
    let focus = Focus::on(document("<r><a/><b/><c/></r>", Mode::Lenient));
    for (query, vertex, answer) in [
        ("descendant::*[1]", 0, "<b/>"),
        ("ancestor::*[1]", 0, "<c/>"),
        ("descendant::*[2]", 1, "<a/>"),
    ] {
        let mut program = program(query, Mode::Lenient).unwrap();
        let Op::Step(step) = &mut program.body.op else {
            panic!("{query} is no step")
        };
        step.vertex = Some(VertexId(vertex));
        let mut state = State::new(&program, Environment::default());
        assert_eq!(
            shown(
                &Evaluator::new(&program, &mut state, &Fixed)
                    .eval(&program.body, Some(&focus))
                    .unwrap()
            ),
            answer
        );
    }
}

#[test]
fn programs_are_shared_and_states_are_sent() {
    let program = program("count(1 to 3)", Mode::Lenient).unwrap();
    let mut state = State::new(&program, Environment::default());
    let program = &program;
    let items = std::thread::scope(|scope| {
        scope
            .spawn(move || evaluate(program, &mut state, None))
            .join()
            .unwrap()
    });
    assert_eq!(shown(&items.unwrap()), "3");
}
