//! Every function and operator on awkward values does what the static analysis, which rewrites
//! trust, says of it.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::eval::testing::{document, evaluate, program};
use crate::eval::{Environment, State};
use crate::functions::{Function, ItemClass};
use crate::mode::Mode;
use crate::plan::properties::Analysis;
use crate::xdm::{Atomic, Item};

const VALUES: &str = "() ; '' ; 'é😀' ; 'a' ; '(a)|$1' ; '2' ; 0 ; -1 ; 9223372036854775807 ; -9223372036854775807 - 1 ; 0.5 ; \
    7922816251426433759354395033.5 ; 0.0000000000000000000000000001 ; 1e308 ; -0e0 ; 0e0 div 0 ; -1e0 div 0 ; xs:float(3e38) ; \
    true() ; (1, 'a') ; (1, 2) ; . ; r ; //a ; //@n ; //comment() ; r/none ; <e/> ; xs:untypedAtomic('x') ; xs:anyURI('a:b') ; \
    xs:QName('xs:a') ; xs:date('-999000000-01-31+14:00') ; xs:dateTime('999000000-12-31T23:59:59.999999999Z') ; \
    xs:time('00:00:00-14:00') ; xs:dayTimeDuration('-PT9223372036854775807S') ; xs:dayTimeDuration('PT1H') ; \
    xs:yearMonthDuration('P2147483647M') ; xs:duration('P1Y1D') ; xs:hexBinary('00') ; \
    [] ; [1, (2, //a)] ; [[r]] ; map {} ; map {'a': r, 1: (2, 3)} ; count#1 ; concat#2 ; function($x) {true()} ; '[Y]0' ; '[1]'";

const FORMS: &str = "# + # ; # - # ; # * # ; # div # ; # idiv # ; # mod # ; -# ; # = # ; # < # ; # le # ; # is # ; # to # ; \
    # | # ; # except # ; # and # ; #[#] ; #/# ; # ! # ; if (#) then # else # ; for $x in # where # return ($x, #) ; \
    for $x in (#, #) order by $x return $x ; for $x in (#, #) group by $x return $x ; some $x in # satisfies $x ; \
    xs:integer(#) ; xs:decimal(#) ; xs:gYear(#) ; xs:byte(#) ; element {#} {#} ; text {#} ; sum((#, #)) ; avg((#, #)) ; \
    #?* ; #?(#) ; #(#) ; map {#: #} ; [#, #] ; array {#} ; try {#} catch * {#} ; switch (#) case # return # default return 1 ; \
    ``[`{#}`]`` ; for $x allowing empty in # return $x ; for $x in # count $n return $n ; \
    for tumbling window $w in # start $s when $s return $w ; <e a='{#}'>{#}</e>";

fn is_of(item: &Item, class: ItemClass) -> bool {
    let Item::Atomic(value) = item else {
        return class == ItemClass::Item || class == ItemClass::Node && item.as_node().is_some();
    };
    let exact = match value {
        Atomic::Untyped(_) => ItemClass::Untyped,
        Atomic::Boolean(_) => ItemClass::Boolean,
        _ if value.is_numeric() => ItemClass::Number,
        _ if value.as_str().is_some() => ItemClass::String,
        _ => ItemClass::Other,
    };
    class == exact || matches!(class, ItemClass::Atomic | ItemClass::Item)
}

#[test]
fn results_have_their_static_types() {
    let mut rng = Rng::with_seed(3);
    let values: Vec<_> = VALUES.split(" ; ").collect();
    let calls = Function::ALL
        .iter()
        .filter(|it| !it.is_internal())
        .flat_map(|function| {
            function
                .arity()
                .filter(|&count| function.has_arity(count))
                .take(3)
                .map(|count| format!("{}({})", function.name(), vec!["#"; count].join(", ")))
        });
    let context = document("<r n='1'><a n='x'>2</a><a/><!--c--></r>", Mode::Strict);
    let mut faults = BTreeMap::new();
    for form in calls.chain(FORMS.split(" ; ").map(String::from)) {
        for _ in 0..40 * form.matches('#').count().pow(2).max(1) {
            let mode = if rng.bool() {
                Mode::Lenient
            } else {
                Mode::Strict
            };
            let parts: Vec<_> = form.split('#').collect();
            let query = parts[1..].iter().fold(parts[0].to_owned(), |query, part| {
                format!("{query}({}){part}", values[rng.usize(..values.len())])
            });
            let Ok(program) = program(&query, mode) else {
                panic!("{query} does not compile")
            };
            let analysis = Analysis::new(&program);
            let mut state = State::new(
                &program,
                Environment {
                    max_memory: 1 << 20,
                    ..Environment::default()
                },
            );
            match evaluate(&program, &mut state, Some(context.clone().into())) {
                Ok(items) => {
                    let expected = analysis.type_under(&program.body, ItemClass::Node);
                    let fits = expected.occurrence.admits(items.len())
                        && items.iter().all(|it| is_of(it, expected.class));
                    if !fits {
                        faults.insert(
                            form.clone(),
                            format!("{mode:?}: {query} gives {items:?}, not {expected:?}"),
                        );
                    }
                }
                Err(_) if analysis.can_fail(&program.body) => {}
                Err(error) => {
                    _ = faults.insert(
                        form.clone(),
                        format!("{mode:?}: {query} fails with {error}"),
                    )
                }
            }
        }
    }
    assert!(faults.is_empty(), "{:#?}", faults.values());
}
