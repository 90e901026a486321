//! What a person sees, on a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};

use crate::pipes::PATIENCE;
use crate::{records, twigrep};

/// Puts standard output and error on a new terminal. Gives that, and what is written to it.
fn attach(command: &mut Command) -> (File, Receiver<Vec<u8>>) {
    let controller =
        openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&controller)
        .and_then(|()| unlockpt(&controller))
        .unwrap();
    tcsetwinsize(
        &controller,
        Winsize {
            ws_row: 24,
            ws_col: 100,
            ws_xpixel: 0,
            ws_ypixel: 0,
        },
    )
    .unwrap();
    let name = ptsname(&controller, Vec::new())
        .unwrap()
        .into_string()
        .unwrap();
    let terminal = File::options().read(true).write(true).open(name).unwrap();
    command
        .stdout(terminal.try_clone().unwrap())
        .stderr(terminal.try_clone().unwrap())
        .env("TERM", "xterm");
    let (sender, written) = mpsc::channel();
    let mut controller = File::from(controller);
    std::thread::spawn(move || {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = controller.read(&mut buffer) {
            _ = sender.send(buffer[..length].to_vec());
        }
    });
    (terminal, written)
}

fn text(bytes: impl IntoIterator<Item = Vec<u8>>) -> String {
    String::from_utf8_lossy(&bytes.into_iter().flatten().collect::<Vec<_>>()).replace("\r\n", "\n")
}

fn screen(arguments: &[&str], no_color: &str, input: &str) -> String {
    let mut command = twigrep(arguments);
    let (_, written) = attach(command.env("NO_COLOR", no_color));
    let mut child = command.spawn().unwrap();
    drop(command);
    _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child.wait().unwrap();
    text(written)
}

#[test]
fn xml_is_coloured_unless_that_is_refused() {
    let xml = "<a k='v'>t</a>";
    let plain = "<a k=\"v\">t</a>\n";
    assert_eq!(
        screen(&["/a"], "", xml),
        "\x1b[1;34m<a\x1b[0m\x1b[36m k=\x1b[0m\x1b[32m\"v\"\x1b[0m\x1b[1;34m>\x1b[0mt\x1b[1;34m</a>\x1b[0m\n"
    );
    assert_eq!(
        [
            screen(&["/a"], "1", xml),
            screen(&["--color", "never", "/a"], "", xml)
        ],
        [plain; 2]
    );
    assert!(screen(&["--color", "always", "/a"], "1", xml).contains('\x1b'));
}

#[test]
fn finding_nothing_says_which_step_never_matched() {
    let xml =
        "<feed xmlns:g='urn:g'><Entry id='1'><g:price>5</g:price><title>t</title></Entry></feed>";
    for (query, hint) in [
        ("/feed/entry/title", "`/feed/entry`; did you mean `Entry`?"),
        ("//Entry/price", "did you mean `g:price`?"),
        ("//Entry[titel = 't']", "did you mean `title`?"),
        ("/feed/title", "try `//title`"),
        (
            "//Entry[@ID = 1]",
            "the input has no `@ID`; did you mean `id`?",
        ),
        ("//Entry[g:price > 9]", "a predicate that never held"),
        ("//Entry[title = 'none']", "a predicate that never held"),
    ] {
        let shown = screen(&[query], "1", xml);
        assert!(shown.contains(hint), "{query}: {shown}");
    }
    assert!(
        screen(&["--strict", "/a"], "1", "<a xmlns='urn:a'/>")
            .contains("`a` in the namespace urn:a")
    );
    assert_eq!(
        crate::run(&mut twigrep(&["/feed/entry"]), xml.as_bytes()).stderr,
        "",
        "a pipe gets no hint"
    );
}

#[test]
fn a_hint_knows_what_other_threads_saw() {
    let xml = records(200_000).replace("<i n=\"150000\">", "<i n=\"150000\"><Rare/>");
    assert!(screen(&["-j", "3", "/r/i/rare"], "1", &xml).contains("did you mean `Rare`?"));
}

#[test]
fn the_outline_is_a_tree_with_samples() {
    let shown = screen(
        &["--outline"],
        "1",
        "<r><p id='7'><n> bolt </n></p><p/><q/></r>",
    );
    assert_eq!(
        shown,
        "/r         1\n├─ p       2\n│  ├─ @id  1  7\n│  └─ n    1  bolt\n└─ q       1\n"
    );
}

#[test]
fn an_input_error_shows_a_readable_part_of_its_line() {
    let shown = screen(
        &["//x"],
        "1",
        &format!("<r>\n{0}<a></b>{0}</r>", "<pad/>".repeat(500)),
    );
    assert!(
        shown.contains(":2:") && shown.contains("<a></b>") && shown.contains('^'),
        "{shown}"
    );
    assert!(
        shown.lines().all(|line| line.chars().count() < 160),
        "{shown}"
    );
}

#[test]
fn a_terminal_as_the_only_input_is_refused() {
    let mut command = twigrep(&["//a"]);
    let (terminal, written) = attach(&mut command);
    assert_eq!(
        command
            .stdin(Stdio::from(terminal))
            .status()
            .unwrap()
            .code(),
        Some(2)
    );
    drop(command);
    assert!(text(written).contains("standard input is a terminal"));
}

#[test]
fn a_long_run_shows_progress_and_wipes_it_before_a_result() {
    let mut command = twigrep(&["-t", "//found"]);
    let (_, written) = attach(command.env("NO_COLOR", "1"));
    let mut child = command.spawn().unwrap();
    drop(command);
    let mut stdin = child.stdin.take().unwrap();
    let mut shown = String::new();
    let started = Instant::now();
    while !shown.contains("matches") {
        assert!(started.elapsed() < PATIENCE, "no bar came");
        stdin.write_all(records(1000).as_bytes()).unwrap();
        shown += &text(written.try_iter());
    }
    stdin.write_all(b"<found>here</found>").unwrap();
    drop(stdin);
    child.wait().unwrap();
    shown += &text(written);
    assert!(
        shown.contains("B/s") && shown.ends_with("\x1b[2Khere\n"),
        "{shown:?}"
    );
}

#[test]
fn control_characters_of_data_and_names_are_spelled_out() {
    let xml = "<?xml version='1.1'?><a>&#27;[31m&#x9b;&#13;&#7;</a>";
    for no_color in ["", "1"] {
        for flags in [
            &["-t"][..],
            &["--format", "csv"],
            &["-F", "v=."],
            &["--format", "jsonl"],
        ] {
            let shown = screen(&[flags, &["/a"]].concat(), no_color, xml);
            assert!(
                shown.contains(r"\u001b[31m\u009b\r\u0007"),
                "{flags:?}: {shown:?}"
            );
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("\x1b]0;x\x07\n.xml");
    let path = path.to_str().unwrap();
    let is_spelled_out = |shown: String| shown.contains(r"\u001b]0;x\u0007\n.xml");
    assert!(is_spelled_out(screen(&["/a", path], "", "")), "in an error");
    std::fs::write(path, "<a>\u{9b}</a>").unwrap();
    assert!(
        ["-l", "-H"]
            .iter()
            .all(|flag| is_spelled_out(screen(&[flag, "/a", path], "", "")))
    );
    assert_eq!(screen(&["--keep", "/a", path], "", ""), r"<a>\u009b</a>");
    assert!(!screen(&["--\x1b[2J"], "", "").contains('\x1b'));
}

#[test]
fn parquet_is_not_written_to_a_terminal() {
    assert!(
        screen(&["//a", "--format=parquet"], "", "<a/>")
            .starts_with("twigrep: Parquet and Arrow are not")
    );
}
