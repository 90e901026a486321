//! Resolves the flags, once, into a query and the form of the output.

use std::fs;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use twigrep::{Column, Error, Format, Join, Options, Parser, Query};
use twigrep_files::{Expander, FileId, LocalFiles, Opened, Thread, archive_of, uri};

use crate::flags::{self, Flags};
use crate::reads::Reads;
use crate::report::{self, Failure, QueryText};
use crate::table::{TableFormat, columns_file};
use crate::text_file;
use std::cell::{LazyCell, RefCell};
use std::collections::HashMap;

/// What is printed for each input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Report {
    Results,
    Count,
    Name,
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    Printed(Format),
    Table(TableFormat),
}

pub enum Columns {
    /// Fields, if there are any, are printed as the query gives them.
    Untyped,
    Inferred,
    Given(Vec<Column>),
}

pub struct Settings {
    pub query: Query,
    pub text: QueryText,
    pub files: Vec<PathBuf>,
    pub resolver: LocalFiles,
    pub report: Report,
    pub output: Output,
    pub columns: Columns,
    pub is_colored: bool,
}

/// The options that do not depend on there being a query.
pub fn options(flags: &Flags) -> Result<Options, Failure> {
    let mut options = Query::builder()
        .strict(flags.strict)
        .recover(flags.recover)
        .max_memory(flags.max_memory)
        .max_depth(flags.max_depth)
        .keep_documents(true)
        .line_numbers(flags.line_number)
        .parser(match flags.parser {
            flags::ParserChoice::Native => Parser::Native,
            flags::ParserChoice::XmlRs => Parser::XmlRs,
        })
        .join(match flags.join {
            flags::Join::Auto => Join::Auto,
            flags::Join::Pipelined => Join::Pipelined,
            flags::Join::Twig => Join::Twig,
            flags::Join::NestedLoop => Join::NestedLoop,
            flags::Join::Navigate => Join::Navigate,
        });
    options = flags
        .namespaces
        .iter()
        .fold(options, |options, (prefix, uri)| {
            options.namespace(prefix, uri)
        });
    options = flags
        .variables
        .iter()
        .fold(options, |options, (name, value)| {
            options.variable(name, value)
        });
    let own = flags
        .query_file
        .as_ref()
        .or(flags.route.as_ref())
        .and_then(|it| it.parent());
    let own = own
        .filter(|it| !it.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    for folder in [own]
        .into_iter()
        .chain(flags.libraries.iter().map(PathBuf::as_path))
    {
        options = options.module_folder(folder.to_string_lossy());
    }
    options = options.environment_variables(|| {
        std::env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()))
    });
    if let Some(label) = &flags.encoding {
        options = options.encoding(label);
    }
    if let Some(path) = &flags.dtd {
        options = options.dtd(&fs::read(path).map_err(|error| Failure::of_file(path, &error))?);
    }
    Ok(options)
}

/// The inputs that these arguments mean.
pub fn inputs(named: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    if named.is_empty() && io::stdin().is_terminal() {
        return Err(
            Failure::new("no FILE was given, and standard input is a terminal")
                .help("name a file, pipe XML in, or give - to type it"),
        );
    }
    Ok(or_standard_input(named))
}

pub fn or_standard_input(named: &[PathBuf]) -> Vec<PathBuf> {
    if named.is_empty() {
        vec!["-".into()]
    } else {
        named.into()
    }
}

/// The inputs, and the files that flags name.
pub fn reads(flags: &Flags, inputs: &[PathBuf], expander: &Expander) -> Reads {
    let mut reads = Reads::default();
    inputs
        .iter()
        .for_each(|input| reads.add_input(&file_of(input)));
    let folders: Vec<_> = inputs.iter().filter(|it| it.is_dir()).cloned().collect();
    let (lister, expander) = (expander.clone(), expander.clone());
    let ids = LazyCell::new(move || {
        let entries = lister.entries(&folders);
        let identified = entries.filter_map(|entry| Some((FileId::of_path(&entry.name)?, entry)));
        RefCell::new(identified.collect::<HashMap<_, _>>())
    });
    reads.find_in_folders = Some(Box::new(move |id| {
        let entry = matches!(id, FileId::Inode { .. }).then(|| ids.borrow_mut().remove(id))??;
        let name = entry.name.clone();
        let opened = expander.open(entry, Thread::Main(&|_| ()));
        (!matches!(opened, Opened::Skipped)).then_some(name)
    }));
    for (role, path) in [
        ("the DTD", &flags.dtd),
        ("the query file", &flags.query_file),
        ("the rules", &flags.route),
        ("the columns file", &flags.columns),
    ] {
        path.iter().for_each(|path| reads.add(role, path));
    }
    reads
}

pub fn add_documents(reads: &mut Reads, uris: &[String]) {
    uris.iter()
        .flat_map(|it| uri::to_path(it))
        .for_each(|path| reads.add("the document", &file_of(&path)));
}

/// For a member, its archive.
fn file_of(path: &Path) -> PathBuf {
    archive_of(path).map_or_else(|| path.into(), |(archive, _)| archive)
}

/// Of the options, only a DTD can have a fault with a place.
pub fn failure_of_options(error: &Error, flags: &Flags) -> Failure {
    Failure::of(
        error,
        flags
            .dtd
            .as_deref()
            .filter(|_| error.position().is_some())
            .map(report::name)
            .as_deref(),
    )
}

impl Settings {
    pub fn resolve(
        flags: &Flags,
        expander: &Expander,
        is_colored: bool,
    ) -> Result<Settings, Failure> {
        let files = if flags.query_file.is_some() {
            flags.all_as_files()
        } else {
            flags.files.clone()
        };
        let mut text = match (&flags.query_file, &flags.query) {
            (Some(path), _) => QueryText::new(report::name(path), &text_file::read(path)?),
            (None, query) => {
                let query = query.as_deref().and_then(|query| query.to_str());
                QueryText::new(
                    "query".into(),
                    query.ok_or_else(|| Failure::new("the query is not UTF-8"))?,
                )
            }
        };
        let resolver = LocalFiles::new(expander, &or_standard_input(&files));
        let mut options = options(flags)?.resolver(resolver.clone());
        let fields = fields(flags)?;
        for Field { origin, column, .. } in &fields {
            text.add(origin.clone(), &column.expression);
            options = match column.is_list {
                true => options.list_field(&column.name, &column.expression),
                false => options.field(&column.name, &column.expression),
            };
        }
        if let Some(expression) = &flags.split_name {
            // As a field, it is checked and its documents are known before any input is read.
            text.add("--split-name".into(), expression);
            options = options.field("", expression);
        }
        let query = options
            .build(text.query())
            .map_err(|error| match error.query_span() {
                Some(_) => text.failure(&error, None),
                None => failure_of_options(&error, flags),
            })?;
        if query.reads_collection() && (flags.with_filename || flags.files_with_matches) {
            return Err(Failure::new("-H and -l name one input at a time, and collection() runs over all at once")
                .help("leave out collection() to run on each file, or ask for document-uri(/) in the query"));
        }
        let (report, output) = output(flags)?;
        let is_typed = is_typed(flags) || matches!(output, Output::Table(_));
        let columns = if !is_typed || report != Report::Results && flags.save_columns.is_none() {
            Columns::Untyped
        } else if flags.columns.is_none() && (flags.table || fields.is_empty()) {
            Columns::Inferred
        } else {
            let all = fields.into_iter().zip(query.columns());
            Columns::Given(
                all.map(|(field, known)| if field.is_typed { field.column } else { known })
                    .collect(),
            )
        };
        Ok(Settings {
            query,
            text,
            files,
            resolver,
            report,
            output,
            columns,
            is_colored,
        })
    }

    /// Whether the printer colours its output, and so keeps any other escape out of it.
    pub fn paints(&self, flags: &Flags) -> bool {
        self.is_colored
            && flags.fields.is_empty()
            && matches!(self.columns, Columns::Untyped)
            && matches!(self.output, Output::Printed(Format::Xml | Format::Text))
    }
}

struct Field {
    /// What an error in it is said to lie in.
    origin: Vec<u8>,
    column: Column,
    is_typed: bool,
}

/// Those of the columns file, and those of `-F`, which replace one of their name there.
fn fields(flags: &Flags) -> Result<Vec<Field>, Failure> {
    let stored = flags
        .columns
        .as_deref()
        .map(columns_file::read)
        .transpose()?;
    let typed = |(origin, column)| Field {
        origin,
        column,
        is_typed: true,
    };
    let mut fields: Vec<_> = stored.into_iter().flatten().map(typed).collect();
    for (name, expression) in &flags.fields {
        let plain = name.strip_suffix("[]");
        let mut column = Column::new(plain.unwrap_or(name), expression, twigrep::ColumnType::Auto);
        column.is_list = plain.is_some();
        let field = Field {
            origin: format!("field {name}").into(),
            column,
            is_typed: false,
        };
        match fields
            .iter_mut()
            .find(|it| it.is_typed && it.column.name == field.column.name)
        {
            Some(stored) => *stored = field,
            None => fields.push(field),
        }
    }
    Ok(fields)
}

fn is_typed(flags: &Flags) -> bool {
    flags.table
        || !flags.types.is_empty()
        || flags.columns.is_some()
        || flags.save_columns.is_some()
}

fn format_of(path: &Path) -> Result<Option<flags::Format>, Failure> {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    Ok(Some(match &*extension.to_ascii_lowercase() {
        "xml" => flags::Format::Xml,
        "txt" => flags::Format::Text,
        "csv" => flags::Format::Csv,
        "tsv" | "tab" => flags::Format::Tsv,
        "jsonl" | "ndjson" | "json" => flags::Format::Jsonl,
        "parquet" | "pq" => flags::Format::Parquet,
        "arrow" | "feather" | "ipc" => flags::Format::Arrow,
        "gz" | "bz2" | "xz" | "zst" | "zip" | "xlsx" => {
            let failure = Failure::new(format!("-o: twigrep does not write .{extension} files"));
            return Err(failure.help("pipe the output to a program that does, or give --format"));
        }
        _ => return Ok(None),
    }))
}

fn output(flags: &Flags) -> Result<(Report, Output), Failure> {
    let chosen = match (flags.format, &flags.output) {
        (None, _) if flags.text => Some(flags::Format::Text),
        (None, Some(path)) => format_of(path)?,
        (format, _) => format,
    };
    let format = match chosen {
        _ if flags.quiet => return Ok((Report::Nothing, Output::Printed(Format::Quiet))),
        _ if flags.files_with_matches => return Ok((Report::Name, Output::Printed(Format::Quiet))),
        _ if flags.count => return Ok((Report::Count, Output::Printed(Format::Count))),
        _ if flags.drop => Format::Drop,
        _ if flags.keep => Format::Keep,
        None if !flags.fields.is_empty() || is_typed(flags) => Format::Csv,
        None | Some(flags::Format::Xml) => Format::Xml,
        Some(flags::Format::Text) => Format::Text,
        Some(flags::Format::Csv) => Format::Csv,
        Some(flags::Format::Tsv) => Format::Tsv,
        Some(flags::Format::Jsonl) => Format::Jsonl,
        Some(flags::Format::Parquet) => {
            return Ok((Report::Results, Output::Table(TableFormat::Parquet)));
        }
        Some(flags::Format::Arrow) => {
            return Ok((Report::Results, Output::Table(TableFormat::Arrow)));
        }
    };
    Ok((Report::Results, Output::Printed(format)))
}
