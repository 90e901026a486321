//! Manners in a pipeline.

use std::io::{BufRead, BufReader, Read, Write};
use std::sync::mpsc;
use std::time::Duration;

use crate::{checkout, records, run, shell, twigrep};

/// Only a failing test ever waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Writes each piece to a pipe that stays open, and waits for the line that it must bring.
pub fn converse(arguments: &[&str], dialogue: &[(&str, &str)]) {
    let mut child = twigrep(arguments).spawn().unwrap();
    let (sender, lines) = mpsc::channel();
    let stdout = BufReader::new(child.stdout.take().unwrap());
    std::thread::spawn(move || {
        stdout
            .lines()
            .try_for_each(|line| sender.send(line.unwrap()))
    });
    for (piece, expected) in dialogue {
        child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(piece.as_bytes())
            .unwrap();
        assert_eq!(
            lines.recv_timeout(PATIENCE).as_deref(),
            Ok(*expected),
            "{arguments:?}"
        );
    }
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn a_live_pipe_gets_each_match_as_it_completes() {
    converse(
        &["/a"],
        &[
            ("<a/>", "<a/>"),
            ("<b/><a>1</a><a>", "<a>1</a>"),
            ("2</a>", "<a>2</a>"),
        ],
    );
    converse(
        &["--parser", "xml-rs", "/r/a"],
        &[("<r><a>1</a>", "<a>1</a>"), ("<a>2</a>", "<a>2</a>")],
    );
    converse(
        &["/r/a", "--no-header", "-F", "b=b", "-F", "k=../@k"],
        &[("<r k='x'><a><b>1</b></a>", "1,x")],
    );
    converse(&["--keep", "/a[@k]"], &[("<a/><a k=''/>\n", "<a k=''/>")]);
}

#[test]
fn a_live_pipe_gets_each_window_as_it_closes() {
    converse(
        &[
            "for tumbling window $w in /e start at $s when true() end at $t when $t - $s = 1 return sum($w)",
        ],
        &[("<e>1</e><e>2</e>", "3"), ("<e>4</e><e>5</e><e>6</e>", "9")],
    );
    converse(
        &["for sliding window $w in /r/e start when true() end $x when $x/@last return count($w)"],
        &[("<r><e last=''/>", "1"), ("<e/><e last=''/>", "2")],
    );
}

#[test]
fn so_does_one_whose_threads_have_started_or_that_holds_much() {
    let many = records(100_000).replace("</r>", "");
    converse(
        &["-j", "3", "//i[t = 'last']/@n"],
        &[
            (&format!("{many}<i n='a'><t>last</t></i>"), "a"),
            ("<i n='b'><t>last</t>", "b"),
        ],
    );
    converse(
        &["/r[count(i) > count(j)]/@k"],
        &[(&format!("{}</r>", many.replace("<r>", "<r k='x'>")), "x")],
    );
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut child = twigrep(&["//i"]).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::spawn(move || while stdin.write_all(records(1000).as_bytes()).is_ok() {});
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 10])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        (output.status.code(), &output.stderr[..]),
        (Some(0), &b""[..])
    );
}

#[test]
fn stopping_early_does_not_wait_for_the_writer() {
    let mut child = twigrep(&["-j", "3", "-m", "1", "//i[@n = 99999]/@n"])
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    _ = stdin.write_all(records(100_000).replace("</r>", "").as_bytes());
    assert_eq!(child.wait_with_output().unwrap().stdout, b"99999\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    for flags in ["//i", "-c //i", "--drop //t", "--outline", "--explain //i"] {
        let outcome = run(
            &mut shell(&format!("twigrep {flags} > /dev/full"), ".".as_ref()),
            records(3).as_bytes(),
        );
        assert!(
            outcome.exit == 2 && outcome.stderr.contains("cannot write"),
            "{flags}: {outcome:?}"
        );
    }
}

#[test]
fn output_that_waits_spills_to_a_file_that_does_not_stay() {
    let folder = tempfile::tempdir().unwrap();
    let xml = records(30_000).replace("</r>", "<status>ok</status></r>");
    let waiting = || twigrep(&["--max-memory", "256K", "/r[status = 'ok']/i"]);
    assert_eq!(
        run(waiting().env("TMPDIR", folder.path()), xml.as_bytes()),
        run(&mut twigrep(&["/r/i"]), xml.as_bytes())
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    let outcome = run(
        waiting().env("TMPDIR", folder.path().join("missing")),
        xml.as_bytes(),
    );
    assert!(
        outcome.exit == 2 && outcome.stderr.contains("TMPDIR"),
        "{outcome:?}"
    );
}

#[test]
fn a_temporary_file_that_cannot_grow_is_a_clear_error() {
    let xml = records(40_000);
    for query in [
        "for $i in //i order by $i/t return $i",
        "for $i in //i group by $t := string($i/t) return <g>{$i}</g>",
        "let $mean := avg(//@n) return //i[@n > $mean]",
        "count(distinct-values(//t))",
    ] {
        let script = format!("ulimit -f 64; twigrep --max-memory 256K '{query}'");
        let outcome = run(&mut shell(&script, &checkout()), xml.as_bytes());
        assert_eq!((outcome.exit, &*outcome.stdout), (2, ""), "{query}");
        assert!(
            outcome.stderr.contains("set TMPDIR to a folder with room"),
            "{outcome:?}"
        );
    }
}

#[test]
fn what_fits_in_memory_needs_no_temporary_file() {
    let xml = records(100_000);
    let sorting = || {
        twigrep(&[
            "--max-memory",
            "16M",
            "for $i in /r/i order by string($i) return $i",
        ])
    };
    let outcome = run(sorting().env("TMPDIR", "/no/such/folder"), xml.as_bytes());
    assert!(
        outcome.exit == 0 && outcome == run(&mut sorting(), xml.as_bytes()),
        "{}",
        outcome.stderr
    );
}

#[test]
fn many_files_at_once_give_what_one_thread_does() {
    let folder = tempfile::tempdir().unwrap();
    for number in 10..50 {
        let xml = records(number * number * 3)
            + ["", "<i n='=1'><t>n/a</t></i>", "<broken"][number % 7 % 3];
        std::fs::write(folder.path().join(format!("{number}.xml")), xml).unwrap();
    }
    let with = |threads| {
        run(
            &mut shell(
                &format!("twigrep -j {threads} -H '//i[not(@n < 200)]' -F n=@n *.xml 2>&1"),
                folder.path(),
            ),
            b"",
        )
    };
    let alone = with(1);
    assert!(
        alone.exit == 2
            && alone.stdout.matches("note:").count() == 2
            && alone.stdout.len() > 500_000
    );
    assert!(with(4) == alone);
}

#[test]
fn rejects_hold_the_bytes_that_were_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    let outcome = run(
        &mut shell(
            "twigrep --recover --rejects bad /r/m/@n && cat bad",
            folder.path(),
        ),
        b"<r><m n='1'/><m n='2'><a></m><m n='3'/></r>",
    );
    assert_eq!(outcome.stdout.trim_end(), "1\n3\n<m n='2'><a></m>");
}

#[test]
fn a_split_never_overwrites() {
    let folder = tempfile::tempdir().unwrap();
    let split = |xml: &str| {
        run(
            twigrep(&["//i", "--split", "2", "--output-dir", "parts"]).current_dir(&folder),
            xml.as_bytes(),
        )
    };
    let first = || std::fs::read_to_string(folder.path().join("parts/part-000001.xml")).unwrap();
    assert_eq!(split(&records(3)).exit, 0);
    let before = first();
    let again = split("<i/>");
    assert!(
        again.exit == 2 && again.stderr.contains("part-000001.xml") && first() == before,
        "{again:?}"
    );
    assert_eq!(folder.path().join("parts").read_dir().unwrap().count(), 2);
}

#[test]
fn non_blocking_pipes_are_waited_for() {
    let (from_test, mut input) = std::io::pipe().unwrap();
    let (mut output, to_test) = std::io::pipe().unwrap();
    rustix::fs::fcntl_setfl(&from_test, rustix::fs::OFlags::NONBLOCK).unwrap();
    rustix::fs::fcntl_setfl(&to_test, rustix::fs::OFlags::NONBLOCK).unwrap();
    let mut child = twigrep(&["//i"])
        .stdin(from_test)
        .stdout(to_test)
        .spawn()
        .unwrap();
    // Each pause leaves the command with nothing to read, or with no room to write.
    let pause = || std::thread::sleep(Duration::from_millis(200));
    std::thread::spawn(move || {
        pause();
        input.write_all(records(50_000).as_bytes())
    });
    (0..2).for_each(|_| pause());
    let lines = BufReader::new(&mut output).lines().count();
    assert_eq!((lines, child.wait().unwrap().code()), (50_000, Some(0)));
}

#[test]
fn rows_are_numbered_alike_on_any_number_of_threads() {
    let xml = records(100_000);
    let expected: String = (1..=50_000)
        .map(|row| format!("{row},50000,{}\n", 2 * row - 2))
        .collect();
    for threads in ["1", "3"] {
        let fields = [
            "-F",
            "row=position()",
            "-F",
            "of=last()",
            "-F",
            "n=@n",
            "--no-header",
            "--max-memory",
            "1M",
        ];
        let outcome = run(
            twigrep(&["-j", threads, "//i[@n mod 2 = 0]"]).args(fields),
            xml.as_bytes(),
        );
        assert!(outcome.stdout == expected, "{threads}: {}", outcome.stderr);
    }
}

#[test]
fn a_query_sees_the_environment() {
    let mut command = twigrep(&["-t", "//i[@k = environment-variable('WANTED')]"]);
    let outcome = run(
        command.env("WANTED", "2"),
        b"<r><i k='1'>a</i><i k='2'>b</i></r>",
    );
    assert_eq!(outcome.stdout, "b\n");
}

#[test]
fn a_large_input_is_shared_among_all_cores_by_default() {
    let mut command = twigrep(&["--stats=json", "-c", "/r/i"]);
    let outcome = run(&mut command, records(100_000).as_bytes());
    let stats: serde_json::Value = serde_json::from_str(&outcome.stderr).unwrap();
    let has_several = std::thread::available_parallelism().unwrap().get() > 1;
    assert_eq!(outcome.stdout, "100000\n");
    assert_eq!(stats["pieces"]["committed"] != 0, has_several);
}
