//! Resolves the flags, once, into a query and a printer.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use twigrep::{ErrorKind, Format, Join, Options, Parser, Printer, Query, Resolver};

use crate::flags::{self, Flags};
use crate::input;
use crate::report::{Failure, QueryText};

/// What is printed for each input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Report {
    Results,
    Count,
    Name,
    Nothing,
}

pub struct Settings {
    pub query: Query,
    pub text: QueryText,
    pub files: Vec<PathBuf>,
    pub report: Report,
    pub format: Format,
}

/// The options that do not depend on there being a query.
pub fn options(flags: &Flags) -> Result<Options, Failure> {
    let mut options = Query::builder()
        .strict(flags.strict)
        .recover(flags.recover)
        .max_memory(flags.max_memory)
        .max_depth(flags.max_depth)
        .resolver(LocalFiles)
        .parser(match flags.parser {
            flags::Source::Native => Parser::Native,
            flags::Source::XmlRs => Parser::XmlRs,
        })
        .join(match flags.join {
            flags::Join::Auto => Join::Auto,
            flags::Join::Pipelined => Join::Pipelined,
            flags::Join::Twig => Join::Twig,
            flags::Join::NestedLoop => Join::NestedLoop,
            flags::Join::Navigate => Join::Navigate,
        });
    options = flags.namespaces.iter().fold(options, |options, (prefix, uri)| options.namespace(prefix, uri));
    options = flags.variables.iter().fold(options, |options, (name, value)| options.variable(name, value));
    if let Some(label) = &flags.encoding {
        options = options.encoding(label);
    }
    if let Some(path) = &flags.dtd {
        options = options.dtd(&fs::read(path).map_err(|error| Failure::of_file(path, &error))?);
    }
    Ok(options)
}

impl Settings {
    pub fn resolve(flags: &Flags) -> Result<Settings, Failure> {
        let mut files = flags.files.clone();
        let mut text = match (&flags.query_file, &flags.query) {
            (Some(path), first_file) => {
                files.splice(..0, first_file.iter().map(PathBuf::from));
                let query = fs::read_to_string(path).map_err(|error| Failure::of_file(path, &error))?;
                QueryText::new(path.display().to_string(), query.trim_start_matches('\u{feff}'))
            }
            (None, query) => {
                let query = query.as_deref().and_then(|query| query.to_str());
                QueryText::new("query".into(), query.ok_or_else(|| Failure::new("the query is not UTF-8"))?)
            }
        };
        let mut options = options(flags)?;
        for (name, expression) in &flags.fields {
            text.add(format!("field {name}"), expression);
            options = match name.strip_suffix("[]") {
                Some(name) => options.list_field(name, expression),
                None => options.field(name, expression),
            };
        }
        let query = options.build(text.query()).map_err(|error| match &flags.dtd {
            Some(dtd) if error.kind() != ErrorKind::Query && error.position().is_some() => {
                text.failure(&error, Some(dtd))
            }
            _ => text.failure(&error, None),
        })?;
        let (report, format) = output(flags);
        Ok(Settings { query, text, files, report, format })
    }

    pub fn printer(&self, flags: &Flags) -> Result<Printer, Failure> {
        let mut printer = Printer::new(&self.query, self.format).map_err(|error| self.text.failure(&error, None))?;
        let all_cores = || std::thread::available_parallelism().map_or(1, usize::from);
        printer
            .terminator(terminator(flags))
            .separator(&flags.separator)
            .header(!flags.no_header)
            .raw_cells(flags.raw_cells)
            .max_count(flags.max_count.unwrap_or(u64::MAX))
            .threads(flags.threads.map_or_else(all_cores, usize::from))
            .measure_latency(flags.stats.is_some());
        Ok(printer)
    }
}

pub fn terminator(flags: &Flags) -> u8 {
    if flags.null { 0 } else { b'\n' }
}

fn output(flags: &Flags) -> (Report, Format) {
    let format = match flags.format {
        _ if flags.quiet => return (Report::Nothing, Format::Quiet),
        _ if flags.files_with_matches => return (Report::Name, Format::Quiet),
        _ if flags.count => return (Report::Count, Format::Count),
        _ if flags.drop => Format::Drop,
        _ if flags.keep => Format::Keep,
        None if flags.text => Format::Text,
        None if !flags.fields.is_empty() => Format::Csv,
        None | Some(flags::Format::Xml) => Format::Xml,
        Some(flags::Format::Text) => Format::Text,
        Some(flags::Format::Csv) => Format::Csv,
        Some(flags::Format::Tsv) => Format::Tsv,
        Some(flags::Format::Jsonl) => Format::Jsonl,
    };
    (Report::Results, format)
}

/// `doc()` reads local files, and `collection(uri)` the files of a folder.
struct LocalFiles;

fn local_path(uri: &str) -> io::Result<&Path> {
    match uri.split_once("://") {
        None => Ok(Path::new(uri)),
        Some(("file", path)) => Ok(Path::new(path)),
        Some(_) => Err(io::Error::new(io::ErrorKind::Unsupported, "only local files are read")),
    }
}

impl Resolver for LocalFiles {
    fn open(&self, uri: &str) -> io::Result<Box<dyn Read + '_>> {
        Ok(input::decoded(File::open(local_path(uri)?)?)?)
    }

    fn collection(&self, uri: &str) -> io::Result<Vec<String>> {
        let path = local_path(uri)?;
        if !path.is_dir() {
            return Ok(vec![uri.into()]);
        }
        let mut files = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        files.retain(|file| file.is_file());
        files.sort();
        Ok(files.iter().map(|file| file.display().to_string()).collect())
    }
}
