use fastrand::Rng;

use super::{CompiledRegex, Ending};

/// The text with each match in brackets.
fn marked(pattern: &CompiledRegex, text: &str) -> String {
    let mut out = String::new();
    let last = pattern.split(text, true, |before, groups| {
        out.extend([before, "[", &text[groups(0).unwrap()], "]"]);
        Ok(())
    });
    out + last.unwrap()
}

#[test]
fn the_case_flag_reaches_characters_and_ranges_but_no_named_class() {
    let cases = [
        (r"[\p{Lu}\d]", "[A]a[7][É]é"),
        (r"[^\p{Lu}]", "A[a][7]É[é]"),
        (r"[\p{Lu}é]", "[A]a7[É][é]"),
        (r"[a-é-[\p{Ll}]]", "[A]a7[É]é"),
        (r"[\p{L}-[a]]", "Aa7[É][é]"),
        (r"[^a]", "Aa[7][É][é]"),
        (r"\P{Ll}", "[A]a[7][É]é"),
    ];
    for (source, expected) in cases {
        assert_eq!(
            marked(
                &CompiledRegex::new(source, "i", Ending::Plain).unwrap(),
                "Aa7Éé"
            ),
            expected,
            "{source}"
        );
    }
}

#[test]
fn after_a_final_line_feed_the_linear_engine_agrees_with_look_ahead() {
    let atoms = [
        "^", "$", "^", "$", "a", r"\n", r"\r", r"\s", ".", "[^a]", r"\S", "(a|$)", r"(^|\n)",
        "(a)", "|",
    ];
    let mut matches = 0;
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let source: String = (0..rng.usize(1..5))
            .map(|_| {
                let atom = atoms[rng.usize(..atoms.len())];
                atom.to_owned()
                    + if atom.contains(['|', '^', '$']) {
                        ""
                    } else {
                        ["", "", "+", "?"][rng.usize(..4)]
                    }
            })
            .collect();
        let flags = ["m", "ms", "mi"][rng.usize(..3)];
        let linear = CompiledRegex::new(&source, flags, Ending::FinalNewline).unwrap();
        let plain = CompiledRegex::new(&source, flags, Ending::FinalNewlineAndNul).unwrap();
        assert!(matches!(
            (&linear, &plain),
            (CompiledRegex::Linear(_), CompiledRegex::Backtracking(_))
        ));
        let matches_nothing = CompiledRegex::new(&source, flags, Ending::Plain)
            .unwrap()
            .is_match("")
            .unwrap();
        for _ in 0..20 {
            let text: String = (0..rng.usize(..6))
                .map(|_| ['a', 'é', '\n', '\r'][rng.usize(..4)])
                .chain(['\n'])
                .collect();
            let is_match = plain.is_match(&text).unwrap();
            assert_eq!(
                linear.is_match(&text).unwrap(),
                is_match,
                "{source} {text:?}"
            );
            if !matches_nothing {
                assert_eq!(
                    marked(&linear, &text),
                    marked(&plain, &text),
                    "{source} {text:?}"
                );
            }
            matches += usize::from(is_match);
        }
    }
    assert!(matches > 2000);
}
