//! Numbers as words, letters and Roman numerals, in lower case.

const SMALL: [&str; 20] = [
    "zero",
    "one",
    "two",
    "three",
    "four",
    "five",
    "six",
    "seven",
    "eight",
    "nine",
    "ten",
    "eleven",
    "twelve",
    "thirteen",
    "fourteen",
    "fifteen",
    "sixteen",
    "seventeen",
    "eighteen",
    "nineteen",
];
const TENS: [&str; 8] = [
    "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety",
];
const POWERS: [(u32, &str); 7] = [
    (18, "quintillion"),
    (15, "quadrillion"),
    (12, "trillion"),
    (9, "billion"),
    (6, "million"),
    (3, "thousand"),
    (2, "hundred"),
];

pub(super) fn cardinal(number: u64) -> String {
    let mut units = POWERS.iter().map(|&(power, name)| (10u64.pow(power), name));
    match (units.find(|it| it.0 <= number), number as usize) {
        (Some((unit, name)), _) => {
            let head = format!("{} {name}", cardinal(number / unit));
            match number % unit {
                0 => head,
                rest @ ..100 => format!("{head} and {}", cardinal(rest)),
                rest => format!("{head} {}", cardinal(rest)),
            }
        }
        (None, small @ ..20) => SMALL[small].into(),
        (None, round) if round % 10 == 0 => TENS[round / 10 - 2].into(),
        (None, other) => format!("{}-{}", TENS[other / 10 - 2], SMALL[other % 10]),
    }
}

pub(super) fn ordinal(number: u64) -> String {
    let endings = [
        ("one", "first"),
        ("two", "second"),
        ("three", "third"),
        ("five", "fifth"),
        ("eight", "eighth"),
        ("nine", "ninth"),
        ("twelve", "twelfth"),
        ("y", "ieth"),
    ];
    let words = cardinal(number);
    let changed = endings
        .iter()
        .find_map(|(old, new)| Some(format!("{}{new}", words.strip_suffix(old)?)));
    changed.unwrap_or_else(|| words + "th")
}

/// What follows the digits of an ordinal.
pub(super) fn suffix(number: u64) -> &'static str {
    match (number % 100 / 10, number % 10) {
        (1, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    }
}

pub(super) fn title_case(words: &str) -> String {
    let capitalised = |word: &str| match word {
        "and " => word.into(),
        _ => word[..1].to_uppercase() + &word[1..],
    };
    words.split_inclusive([' ', '-']).map(capitalised).collect()
}

/// a, b, …, z, aa, ab.
pub(super) fn letters(mut number: u64, alphabet: &str) -> String {
    let alphabet: Vec<_> = alphabet.chars().collect();
    let mut found = Vec::new();
    while let Some(before) = number.checked_sub(1) {
        found.push(alphabet[(before % alphabet.len() as u64) as usize]);
        number = before / alphabet.len() as u64;
    }
    found.into_iter().rev().collect()
}

pub(super) fn roman(mut number: u64) -> String {
    let values = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let mut text = String::new();
    for (value, numeral) in values
        .into_iter()
        .zip("m cm d cd c xc l xl x ix v iv i".split(' '))
    {
        text += &numeral.repeat((number / value) as usize);
        number %= value;
    }
    text
}
