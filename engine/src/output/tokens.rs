//! Takes apart XML in the one form that results have, which needs no checking.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Start,
    /// `<a/>`
    Empty,
    End,
    Text,
    Comment,
    Instruction,
}

pub(crate) fn tokens(mut xml: &str) -> impl Iterator<Item = (Token, &str)> + Clone {
    std::iter::from_fn(move || {
        let past = |end: &str, from: usize| xml[from..].find(end).map_or(xml.len(), |at| from + at + end.len());
        let (token, length) = match xml.as_bytes() {
            [] => return None,
            [b'<', b'!', ..] => (Token::Comment, past("-->", "<!--".len())),
            [b'<', b'?', ..] => (Token::Instruction, past("?>", "<?".len())),
            [b'<', b'/', ..] => (Token::End, past(">", 0)),
            [b'<', ..] => {
                let mut is_quoted = false;
                let ends = |byte| {
                    is_quoted ^= byte == b'"';
                    byte == b'>' && !is_quoted
                };
                let length = xml.bytes().position(ends).map_or(xml.len(), |at| at + 1);
                (if xml[..length].ends_with("/>") { Token::Empty } else { Token::Start }, length)
            }
            bytes => (Token::Text, memchr::memchr(b'<', bytes).unwrap_or(xml.len())),
        };
        let text;
        (text, xml) = xml.split_at(length);
        Some((token, text))
    })
}

/// The character data.
pub(crate) fn text_of(xml: &str) -> String {
    let mut all = String::new();
    for (_, text) in tokens(xml).filter(|(token, _)| *token == Token::Text) {
        let mut parts = text.split('&');
        all.extend(parts.next());
        for (reference, rest) in parts.filter_map(|part| part.split_once(';')) {
            all.push(match reference {
                "amp" => '&',
                "lt" => '<',
                "gt" => '>',
                control => control[1..].parse::<u8>().map_or(char::REPLACEMENT_CHARACTER, char::from),
            });
            all.push_str(rest);
        }
    }
    all
}
