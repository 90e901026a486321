//! The command line as plain data.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::PathBuf;

use clap::{ArgGroup, Parser, ValueEnum};
use twigrep::{Column, ColumnType, ThreadCount};

/// Find and reshape parts of XML with XPath and XQuery, in one pass over input of any size.
#[derive(Debug, Parser)]
#[command(
    name = "twigrep",
    version,
    args_override_self = true,
    group = ArgGroup::new("typed").multiple(true),
    override_usage = "twigrep [OPTIONS] QUERY [FILE...]\n       twigrep [OPTIONS] -f QUERY_FILE [FILE...]\n       \
        twigrep --outline [FILE...]\n       twigrep --index [--key PATH]... FILE...\n       twigrep --route RULES.toml [FILE...]",
    after_help = include_str!("examples.txt").trim_end(),
    max_term_width = 110
)]
pub struct Flags {
    /// An XPath or XQuery expression
    #[arg(value_name = "QUERY", required_unless_present_any = ["query_file", "index", "outline", "route", "generate"])]
    pub query: Option<OsString>,
    /// XML files, compressed or not; folders, zip and tar files, or ARCHIVE!MEMBER; standard input if there is none, or for -
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,

    /// Read the query from a file
    #[arg(
        short = 'f',
        long = "file",
        value_name = "QUERY_FILE",
        help_heading = "Query"
    )]
    pub query_file: Option<PathBuf>,
    /// Bind a prefix, so that its names match by URI; =URI sets the default namespace
    #[arg(short = 'N', long = "namespace", value_name = "PREFIX=URI", value_parser = pair, help_heading = "Query")]
    pub namespaces: Vec<(String, String)>,
    /// Bind $NAME to an untyped value
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = named, help_heading = "Query")]
    pub variables: Vec<(String, String)>,
    /// Look for library modules in this folder, after the query's own
    #[arg(
        short = 'L',
        long = "library",
        value_name = "DIR",
        help_heading = "Query"
    )]
    pub libraries: Vec<PathBuf>,
    /// Follow the W3C texts exactly, for query and input alike
    #[arg(long, help_heading = "Query")]
    pub strict: bool,

    /// Print string values
    #[arg(short, long, conflicts_with = "format", help_heading = "Output")]
    pub text: bool,
    /// End each item with NUL instead of a newline
    #[arg(short = '0', long, help_heading = "Output")]
    pub null: bool,
    /// Print only the number of results
    #[arg(short, long, help_heading = "Output")]
    pub count: bool,
    /// Print nothing, and stop at the first result
    #[arg(short, long, help_heading = "Output")]
    pub quiet: bool,
    /// Print only the names of the files with a result
    #[arg(short = 'l', long, help_heading = "Output")]
    pub files_with_matches: bool,
    /// Stop reading a file after N results
    #[arg(short, long, value_name = "N", help_heading = "Output")]
    pub max_count: Option<u64>,
    /// Print the file name with each result
    #[arg(short = 'H', long, help_heading = "Output")]
    pub with_filename: bool,
    /// Print the line on which each result starts
    #[arg(short = 'n', long, help_heading = "Output")]
    pub line_number: bool,
    /// Write to a file, which appears whole or not at all; its extension is the default format
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["quiet", "split"], help_heading = "Output")]
    pub output: Option<PathBuf>,
    /// The form of the output [default: xml, or csv for a table]
    #[arg(long, value_enum, help_heading = "Output")]
    pub format: Option<Format>,

    /// Indent maps, arrays, and elements that have no text of their own
    #[arg(long, help_heading = "Output")]
    pub pretty: bool,
    /// When to colour XML; auto means on a terminal, unless NO_COLOR is set
    #[arg(
        long,
        value_enum,
        value_name = "WHEN",
        default_value = "auto",
        help_heading = "Output"
    )]
    pub color: Color,
    /// Show no progress bar, even on a terminal
    #[arg(long, help_heading = "Output")]
    pub no_progress: bool,

    /// Make columns of the attributes and children of the matches, from all of the input
    #[arg(long, group = "typed", help_heading = "Tables")]
    pub table: bool,
    /// A column, evaluated for each match; NAME[]=EXPR is a list, and EXPR alone is named after its last step
    #[arg(short = 'F', long = "field", value_name = "[NAME=]EXPR", value_parser = field, help_heading = "Tables")]
    pub fields: Vec<(String, String)>,
    /// The type of a column: string, int, float, decimal(P,S), bool, date, timestamp, timestamptz or xml
    #[arg(long = "type", value_name = "NAME=TYPE", value_parser = typed, group = "typed", help_heading = "Tables")]
    pub types: Vec<(String, ColumnType)>,
    /// Write the columns and their types to a file that can be edited
    #[arg(long, value_name = "FILE", group = "typed", help_heading = "Tables")]
    pub save_columns: Option<PathBuf>,
    /// Take the columns from such a file, and infer nothing
    #[arg(long, value_name = "FILE", group = "typed", help_heading = "Tables")]
    pub columns: Option<PathBuf>,
    /// What joins several values in one cell
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "|",
        allow_hyphen_values = true,
        help_heading = "Tables"
    )]
    pub separator: String,
    /// Leave out the line of column names
    #[arg(long, help_heading = "Tables")]
    pub no_header: bool,
    /// Do not put ' before a cell that a spreadsheet would run as a formula
    #[arg(long, help_heading = "Tables")]
    pub raw_cells: bool,

    /// Print the input without the matches
    #[arg(long, group = "envelope", conflicts_with_all = NOT_WITH_ENVELOPE, help_heading = "Filtering")]
    pub drop: bool,
    /// Print the input without the records that fail the query's predicates
    #[arg(long, group = "envelope", conflicts_with_all = NOT_WITH_ENVELOPE, help_heading = "Filtering")]
    pub keep: bool,

    /// Write well-formed files of N matches each, wrapped in their ancestors
    #[arg(long, value_name = "N", requires = "output_dir", group = "envelope", conflicts_with_all = NOT_WITH_ENVELOPE, help_heading = "Filtering")]
    pub split: Option<NonZeroU64>,
    /// Where --split writes; it never overwrites a file
    #[arg(long, value_name = "DIR", requires = "split", value_hint = clap::ValueHint::DirPath, help_heading = "Filtering")]
    pub output_dir: Option<PathBuf>,
    /// Repeat in each part what its ancestors hold before their first match
    #[arg(long, requires = "split", help_heading = "Filtering")]
    pub split_header: bool,
    /// Name each part by this value of its first match, with .xml after it
    #[arg(
        long,
        value_name = "EXPR",
        requires = "split",
        help_heading = "Filtering"
    )]
    pub split_name: Option<String>,

    /// List each distinct element and attribute path with its count
    #[arg(long, group = "mode", conflicts_with_all = NOT_WITHOUT_QUERY, conflicts_with = "count", help_heading = "Other modes")]
    pub outline: bool,
    /// Write FILE.twx beside each file, which later queries use where that is faster
    #[arg(long, group = "mode", conflicts_with_all = NOT_WITHOUT_QUERY, conflicts_with_all = ["count", "output", "no_index"], help_heading = "Other modes")]
    pub index: bool,
    /// Also index the values of a path such as //item/@id, for =, ranges and starts-with
    #[arg(
        long = "key",
        value_name = "PATH",
        requires = "index",
        help_heading = "Other modes"
    )]
    pub keys: Vec<String>,
    /// Also store what a query needs, for later ones that need no more; the file may be compressed
    #[arg(
        long = "view",
        value_name = "NAME=QUERY",
        requires = "index",
        help_heading = "Other modes"
    )]
    pub views: Vec<String>,
    /// Send each record to the rules that it matches; with -c, count them
    #[arg(long, value_name = "RULES.toml", group = "mode", conflicts_with_all = NOT_WITHOUT_QUERY, help_heading = "Other modes")]
    pub route: Option<PathBuf>,
    /// Print the man page, or the completions for a shell
    #[arg(
        long,
        value_enum,
        value_name = "WHAT",
        exclusive = true,
        help_heading = "Other modes"
    )]
    pub generate: Option<Generate>,

    /// In folders and archives, read only the files that match; !GLOB leaves files out
    #[arg(short, long = "glob", value_name = "GLOB", help_heading = "Input")]
    pub globs: Vec<String>,
    /// Override the input's encoding, as in windows-1252
    #[arg(long, value_name = "LABEL", help_heading = "Input")]
    pub encoding: Option<String>,
    /// Read entities and attribute defaults from a local DTD
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub dtd: Option<PathBuf>,
    /// Drop forbidden characters, read a bare & as text, and pass over broken records
    #[arg(long, help_heading = "Input")]
    pub recover: bool,
    /// Keep the bytes that --recover passes over
    #[arg(
        long,
        value_name = "FILE",
        requires = "recover",
        help_heading = "Input"
    )]
    pub rejects: Option<PathBuf>,
    /// Scan each file, even if it has an index
    #[arg(long, help_heading = "Input")]
    pub no_index: bool,
    /// The source of SAX events
    #[arg(long, value_enum, default_value = "native", help_heading = "Input")]
    pub parser: ParserChoice,

    /// The number of threads [default: all cores]
    #[arg(short = 'j', long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Running")]
    threads: Option<u16>,
    /// The most memory that input may take, as in 500M or 2G
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = size, help_heading = "Running")]
    pub max_memory: usize,
    /// How deep elements may nest
    #[arg(
        long,
        value_name = "N",
        default_value = "10000",
        help_heading = "Running"
    )]
    pub max_depth: usize,
    /// Force an operator wherever it applies; results never differ
    #[arg(long, value_enum, default_value = "auto", help_heading = "Running")]
    pub join: Join,
    /// Print the plan and its memory class, and read no input
    #[arg(long, value_enum, value_name = "FORM", num_args = 0..=1, require_equals = true, default_missing_value = "tree", help_heading = "Running")]
    pub explain: Option<Explain>,
    /// Print figures of the run to standard error
    #[arg(long, value_enum, value_name = "FORM", num_args = 0..=1, require_equals = true, default_missing_value = "text", help_heading = "Running")]
    pub stats: Option<StatsForm>,
}

const NOT_WITH_ENVELOPE: [&str; 12] = [
    "typed",
    "line_number",
    "text",
    "null",
    "count",
    "quiet",
    "files_with_matches",
    "max_count",
    "with_filename",
    "format",
    "fields",
    "pretty",
];

const NOT_WITHOUT_QUERY: [&str; 15] = [
    "typed",
    "line_number",
    "query_file",
    "text",
    "null",
    "quiet",
    "files_with_matches",
    "max_count",
    "with_filename",
    "format",
    "fields",
    "pretty",
    "envelope",
    "explain",
    "stats",
];

impl Flags {
    /// The arguments, where the first is no query.
    pub fn all_as_files(&self) -> Vec<PathBuf> {
        self.query
            .iter()
            .map(PathBuf::from)
            .chain(self.files.iter().cloned())
            .collect()
    }

    pub fn threads(&self) -> ThreadCount {
        self.threads.map_or(ThreadCount::AllCores, |count| {
            ThreadCount::Given(count.into())
        })
    }

    pub fn terminator(&self) -> u8 {
        if self.null { 0 } else { b'\n' }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Color {
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Generate {
    Man,
    Bash,
    Zsh,
    Fish,
    Powershell,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Xml,
    Text,
    Csv,
    Tsv,
    Jsonl,
    Parquet,
    Arrow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum ParserChoice {
    Native,
    XmlRs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Join {
    Auto,
    Pipelined,
    Twig,
    NestedLoop,
    Navigate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Explain {
    Tree,
    Dot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum StatsForm {
    Text,
    Json,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.into(), value.into()))
        .ok_or("there is no = in it")
}

fn named(text: &str) -> Result<(String, String), &'static str> {
    pair(text).and_then(|pair| {
        if pair.0.is_empty() {
            Err("there is no name before the =")
        } else {
            Ok(pair)
        }
    })
}

/// An `=` inside brackets, as in `a[@k = 1]`, is part of an expression that has no name.
fn field(text: &str) -> Result<(String, String), &'static str> {
    let depth = |part: &str| {
        part.matches(['[', '(']).count() as isize - part.matches([']', ')']).count() as isize
    };
    match text.split_once('=') {
        Some((name, rest)) if depth(name) <= 0 || depth(rest) >= 0 => named(text),
        _ => {
            let expression = text.strip_suffix("[]").unwrap_or(text);
            let name = Column::name_for(expression) + &text[expression.len()..];
            Ok((name, expression.into()))
        }
    }
}

fn typed(text: &str) -> Result<(String, ColumnType), String> {
    let (name, kind) = text.rsplit_once('=').ok_or("there is no = in it")?;
    let kind = kind
        .parse()
        .map_err(|error: twigrep::Error| error.to_string())?;
    Ok((name.into(), kind))
}

/// Units are powers of 1024, however they are spelled.
fn size(text: &str) -> Result<usize, &'static str> {
    const WANTED: &str = "write a number of bytes, with K, M, G or T after it for larger units";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|it| [String::from(*it), format!("{it}B"), format!("{it}IB")].contains(&unit));
    let number = number
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| *number > 0.0)
        .ok_or(WANTED)?;
    Ok((number * 1024f64.powi(power.ok_or(WANTED)? as i32)) as usize)
}

#[cfg(test)]
mod tests {
    #[test]
    fn sizes_take_the_usual_spellings() {
        for (text, bytes) in [
            ("4096", 4096),
            ("64k", 64 << 10),
            ("16MB", 16 << 20),
            ("1.5 GiB", 3 << 29),
        ] {
            assert_eq!(super::size(text), Ok(bytes));
        }
        assert!(
            ["", "M", "-1", "0", "5X"]
                .into_iter()
                .all(|text| super::size(text).is_err())
        );
    }
}
