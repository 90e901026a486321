use super::*;
use crate::error::Position;

const EVERYTHING: Policy = Policy::Always(Interest::Everything);
const HEAD: &str = "<!DOCTYPE r [<!ENTITY e 'v'><!ATTLIST p:i d CDATA '1'>]>\n<r xmlns:p='u'><a-rather-long-container>\n";

fn fed(input: &[u8], options: &ParserOptions) -> (Source, Transcript) {
    let mut source = Source::new(options);
    let mut transcript = Transcript::new(EVERYTHING);
    source.feed(input, &mut transcript).unwrap();
    (source, transcript)
}

#[test]
fn a_stretch_scanned_elsewhere_gives_the_same_events_and_positions() {
    for middle in ["<p:i>&e;</p:i>\n<p:i/>é", "<p:i/><p:i xmlns:p='w'/>"] {
        let whole = read_once(
            format!("{HEAD}{middle}</x>"),
            &lenient(),
            Interest::Everything,
        );
        let (mut main, mut transcript) = fed(HEAD.as_bytes(), &lenient());
        let checkpoint = main.state().unwrap();

        let (mut worker, _) = fed(b"<p:i xmlns:p='unrelated'><p:i", &lenient());
        let start = Position {
            offset: HEAD.len() as u64,
            ..Position::START
        };
        worker.resume(&checkpoint, start);
        worker.feed(middle.as_bytes(), &mut transcript).unwrap();
        assert_eq!(worker.state(), Some(checkpoint));
        main.advance(&worker.progress());

        transcript.error = main.feed(b"</x>", &mut transcript).err();
        assert_eq!(
            (transcript.verdict(), transcript.events, transcript.spans),
            (whole.verdict(), whole.events, whole.spans)
        );
    }
}

#[test]
fn different_states_have_different_checkpoints() {
    let states = [
        "<r>",
        "<s>",
        "<r><r>",
        "<r xmlns='u'>",
        "<!DOCTYPE r [<!ENTITY e ''>]><r>",
        "<r/>",
        "<!--c-->",
    ];
    let checkpoints = states.map(|input| fed(input.as_bytes(), &lenient()).0.state().unwrap());
    for (index, checkpoint) in checkpoints.iter().enumerate() {
        assert!(
            !checkpoints[..index].contains(checkpoint),
            "{}",
            states[index]
        );
    }
}

#[test]
fn there_is_none_inside_a_token_or_off_the_plain_path() {
    let japanese = b"<?xml version='1.0' encoding='shift_jis'?><r>";
    for input in [
        &b"<r><"[..],
        b"<r><!--",
        b"<r><![CDATA[x",
        b"<r>&a",
        b"<r>\xC3",
        b"<r><?p ",
        japanese,
    ] {
        assert_eq!(
            fed(input, &lenient()).0.state(),
            None,
            "{}",
            input.escape_ascii()
        );
    }
    let recovering = ParserOptions {
        recover: true,
        ..lenient()
    };
    assert!(!fed(b"<r/>", &recovering).0.may_advance());
}

#[test]
fn sources_and_checkpoints_cross_threads() {
    let (source, _) = fed(b"<r>", &lenient());
    let checkpoint = source.state();
    std::thread::scope(|scope| {
        let checkpoint = &checkpoint;
        scope.spawn(move || assert_eq!(source.state(), *checkpoint));
    });
}
