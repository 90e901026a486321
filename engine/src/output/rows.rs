//! Results as rows: their fields, or without fields their one value.

use std::collections::HashSet;

use super::buffer::OutputBuffer;
use super::map_cells::{self, MapCells};
use crate::columns::FILE_COLUMN;
use crate::error::{Error, ErrorKind, Note, Result};
use crate::sax::find;
use crate::serialize::markup::Markup;
use crate::serialize::{ItemKind, ResultItem, Value, Values, cells, escape_text, json};
use crate::syntax::chars::{first_non_char, is_char};
use crate::xdm::parse_double;

#[derive(Clone, Debug)]
pub(crate) struct Heading {
    pub name: String,
    /// Whether it is an array in JSON, however many values it has.
    pub is_list: bool,
    /// Whether its one value is JSON already.
    pub is_json: bool,
}

impl Heading {
    pub(crate) fn new(name: String) -> Heading {
        Heading {
            name,
            is_list: false,
            is_json: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RowStyle {
    Csv,
    Tsv,
    Jsonl,
    /// Cells as they are, with tabs between.
    Text,
    /// `<row><field name="…">…</field></row>`
    Xml,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Guard {
    Off,
    On,
    /// A cell has needed it; the flag says whether the note has been taken.
    Used(bool),
}

pub(crate) struct Rows {
    style: RowStyle,
    columns: Vec<Heading>,
    separator: String,
    terminator: u8,
    guard: Guard,
    /// The input's name, as a first column.
    label: Option<Vec<u8>>,
    /// The names of that column, and of the one for the line if that is wanted.
    pub label_name: String,
    pub line_name: Option<String>,
    /// For each column, its name as a key of JSON.
    keys: Vec<Vec<u8>>,
    joined: Vec<u8>,
    /// Once an element has lost its parts to one cell: whether the note has been taken.
    flattened: Option<bool>,
    pub has_header: bool,
    /// If the first result was a map, and its keys have become the columns.
    maps: Option<Box<MapCells>>,
    has_values: bool,
}

impl Rows {
    pub(crate) fn new(
        style: RowStyle,
        columns: Vec<Heading>,
        separator: String,
        terminator: u8,
        raw_cells: bool,
    ) -> Rows {
        let guard = if raw_cells || !matches!(style, RowStyle::Csv | RowStyle::Tsv) {
            Guard::Off
        } else {
            Guard::On
        };
        Rows {
            style,
            keys: columns.iter().map(|column| key(&column.name)).collect(),
            columns,
            separator,
            terminator,
            guard,
            label: None,
            label_name: FILE_COLUMN.into(),
            line_name: None,
            joined: Vec::new(),
            flattened: None,
            has_header: true,
            maps: None,
            has_values: false,
        }
    }

    pub(crate) fn set_label(&mut self, label: Option<&[u8]>) {
        self.label = label.map(|label| match self.style {
            RowStyle::Xml => String::from_utf8_lossy(label)
                .replace(|c| !is_char(c), "\u{FFFD}")
                .into(),
            _ => label.into(),
        });
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.label
            .iter()
            .map(|_| &*self.label_name)
            .chain(self.line_name.as_deref())
            .chain(self.columns.iter().map(|column| &*column.name))
    }

    /// Fails if the rows would be JSON with a key twice, or XML that is not well-formed.
    pub(crate) fn check(&self) -> Result<()> {
        let mut seen = HashSet::new();
        if let (RowStyle::Jsonl, Some(name)) =
            (self.style, self.names().find(|name| !seen.insert(*name)))
        {
            let help = match name {
                _ if self.label.is_some() && name == self.label_name => {
                    "-H adds a key of that name, so rename the field"
                }
                _ if self.line_name.as_deref() == Some(name) => {
                    "-n adds a key of that name, so rename the field"
                }
                _ => "rename one field",
            };
            return Err(Error::new(
                ErrorKind::Query,
                format!("the key `{name}` would come twice"),
            )
            .with_help(help));
        }
        if let (RowStyle::Xml, Some(found)) = (
            self.style,
            self.names()
                .chain([&*self.separator])
                .find_map(first_non_char),
        ) {
            let message = format!(
                "a field's name or the separator holds U+{:04X}, which XML forbids",
                found as u32
            );
            return Err(Error::new(ErrorKind::Query, message));
        }
        Ok(())
    }

    /// The line of column names, in the styles that have one.
    pub(crate) fn header(&mut self, out: &mut OutputBuffer<'_>) -> Result<()> {
        if !self.columns.is_empty() && matches!(self.style, RowStyle::Csv | RowStyle::Tsv) {
            self.names().enumerate().for_each(|(index, name)| {
                self.write_cell(out.buffer(), index, "", name.as_bytes(), false)
            });
            out.buffer().push(self.terminator);
        }
        out.end_item()
    }

    /// Whether a spreadsheet would take the cell for a formula.
    #[inline]
    fn needs_guard(&mut self, cell: &[u8]) -> bool {
        let is_number = || {
            str::from_utf8(cell)
                .ok()
                .and_then(parse_double)
                .is_some_and(f64::is_finite)
        };
        let needs = self.guard != Guard::Off
            && match cell.first() {
                Some(b'=' | b'@' | b'\t' | b'\r') => true,
                Some(b'+' | b'-') => !is_number(),
                _ => false,
            };
        if needs && self.guard == Guard::On {
            self.guard = Guard::Used(false);
        }
        needs
    }

    #[inline]
    fn write_cell(&self, out: &mut Vec<u8>, index: usize, name: &str, cell: &[u8], guarded: bool) {
        let guard: &[u8] = if guarded { b"'" } else { b"" };
        match self.style {
            RowStyle::Csv => {
                out.extend((index > 0).then_some(b','));
                if !needs_quotes(cell) {
                    out.extend_from_slice(guard);
                    return out.extend_from_slice(cell);
                }
                out.push(b'"');
                out.extend_from_slice(guard);
                for part in cell.split_inclusive(|&byte| byte == b'"') {
                    out.extend_from_slice(part);
                    out.extend(part.last().filter(|&&byte| byte == b'"'));
                }
                out.push(b'"');
            }
            RowStyle::Tsv => {
                out.extend((index > 0).then_some(b'\t'));
                out.extend_from_slice(guard);
                for &byte in cell {
                    match byte {
                        b'\t' => out.extend_from_slice(b"\\t"),
                        b'\n' => out.extend_from_slice(b"\\n"),
                        b'\r' => out.extend_from_slice(b"\\r"),
                        b'\\' => out.extend_from_slice(b"\\\\"),
                        _ => out.push(byte),
                    }
                }
            }
            RowStyle::Text => out.extend((index > 0).then_some(&b'\t').into_iter().chain(cell)),
            RowStyle::Xml => {
                out.extend_from_slice(b"<field");
                Markup::PLAIN.attribute(out, "", "name", name);
                out.push(b'>');
                escape_text(out, cell);
                out.extend_from_slice(b"</field>");
            }
            RowStyle::Jsonl => {
                write_key(out, index, name);
                json::write_string(out, String::from_utf8_lossy(cell).as_bytes());
            }
        }
    }

    /// Writes a cell that stands as it is, as most do. Says whether this is one.
    #[inline(always)]
    fn write_plain(&self, out: &mut Vec<u8>, index: usize, cell: &[u8]) -> bool {
        let separator = match self.style {
            RowStyle::Text => b'\t',
            _ if matches!(cell, [b'=' | b'@' | b'+' | b'-' | b'\t', ..]) => return false,
            RowStyle::Csv if !needs_quotes(cell) => b',',
            RowStyle::Tsv if find(cell, |it| it.at_most(b'\r') | it.is(b'\\')).is_none() => b'\t',
            _ => return false,
        };
        if index > 0 {
            out.push(separator);
        }
        out.extend_from_slice(cell);
        true
    }

    #[inline]
    fn write_field(&mut self, out: &mut Vec<u8>, index: usize, column: usize, values: Values<'_>) {
        let mut others = values.clone();
        let first = others.next();
        let is_single = others.next().is_none();
        if self.style == RowStyle::Jsonl && (is_single || self.columns[column].is_list) {
            out.extend((index > 0).then_some(b','));
            out.extend_from_slice(&self.keys[column]);
            if !self.columns[column].is_list {
                return match first {
                    Some(value) if self.columns[column].is_json => out.extend(value.utf8),
                    Some(value) => json::write_value(out, value),
                    None => out.extend_from_slice(b"null"),
                };
            }
            out.push(b'[');
            for (index, value) in values.enumerate() {
                out.extend((index > 0).then_some(b','));
                json::write_value(out, value);
            }
            return out.push(b']');
        }
        let mut joined = std::mem::take(&mut self.joined);
        joined.clear();
        for (index, value) in values.enumerate().filter(|_| !is_single) {
            joined.extend_from_slice(if index > 0 {
                self.separator.as_bytes()
            } else {
                b""
            });
            joined.extend_from_slice(value.utf8);
        }
        let cell = if is_single {
            first.map_or(&[][..], |value| value.utf8)
        } else {
            &joined
        };
        let guarded = self.needs_guard(cell);
        self.write_cell(out, index, &self.columns[column].name, cell, guarded);
        self.joined = joined;
    }

    /// An item without fields. For JSON a node has been rendered as that already.
    fn write_item(
        &mut self,
        out: &mut Vec<u8>,
        index: usize,
        item: &mut ResultItem<'_>,
    ) -> Result<()> {
        if self.style == RowStyle::Jsonl && index == 0 && !item.kind.is_atomic() {
            return item.append_to(out);
        }
        self.has_values = true;
        let mut text = std::mem::take(&mut self.joined);
        text.clear();
        item.append_to(&mut text)?;
        if self.style == RowStyle::Jsonl {
            if index > 0 {
                write_key(out, index, "match");
            }
            if item.kind.is_atomic() {
                json::write_value(
                    out,
                    Value {
                        kind: item.kind,
                        utf8: &text,
                    },
                )
            } else {
                out.extend_from_slice(&text)
            }
        } else {
            if item.text_len() > 0 {
                self.flattened.get_or_insert(false);
            }
            let guarded = self.needs_guard(&text);
            self.write_cell(out, index, "", &text, guarded);
        }
        self.joined = text;
        Ok(())
    }

    #[inline]
    pub(super) fn takes_maps(&self, item: &ResultItem<'_>) -> bool {
        self.maps.is_some()
            || item.kind == ItemKind::Map
                && self.columns.is_empty()
                && self.style != RowStyle::Jsonl
    }

    pub(super) fn map(
        &mut self,
        item: &mut ResultItem<'_>,
        out: &mut OutputBuffer<'_>,
    ) -> Result<()> {
        let mut maps = match self.maps.take() {
            Some(maps) => maps,
            None if self.has_values => {
                return Err(map_cells::unlike("some results are maps and some are not"));
            }
            None => {
                let maps = MapCells::of_first(item)?;
                self.columns = maps.keys.iter().cloned().map(Heading::new).collect();
                if self.has_header {
                    self.header(out)?;
                }
                maps.into()
            }
        };
        let written = maps
            .read(item)
            .and_then(|()| self.item(&mut item.with_cells(&maps.cells), out));
        self.maps = Some(maps);
        written
    }

    pub(super) fn item(
        &mut self,
        item: &mut ResultItem<'_>,
        out: &mut OutputBuffer<'_>,
    ) -> Result<()> {
        let first = usize::from(self.label.is_some()) + usize::from(self.line_name.is_some());
        let (open, close): (&[u8], &[u8]) = match self.style {
            RowStyle::Jsonl if first > 0 || !self.columns.is_empty() => (b"{", b"}"),
            RowStyle::Xml => (b"<row>", b"</row>"),
            _ => (b"", b""),
        };
        let buffer = out.buffer();
        let start = buffer.len();
        buffer.extend_from_slice(open);
        if let Some(label) = self.label.take() {
            let guarded = self.needs_guard(&label);
            self.write_cell(buffer, 0, &self.label_name, &label, guarded);
            self.label = Some(label);
        }
        if let Some(name) = &self.line_name {
            let line = item.line().map(|line| line.to_string());
            if self.style == RowStyle::Jsonl {
                write_key(buffer, first - 1, name);
                buffer.extend(line.as_deref().unwrap_or("null").bytes());
            } else {
                let line = line.unwrap_or_default();
                self.write_cell(buffer, first - 1, name, line.as_bytes(), false);
            }
        }
        if self.columns.is_empty() {
            self.write_item(buffer, first, item)?;
        }
        let mut rest = item.cells;
        for column in 0..self.columns.len() {
            let mut after = rest;
            if let Some(value) = cells::read_single(&mut after)
                && self.write_plain(buffer, first + column, value.map_or(&[], |it| it.utf8))
            {
                rest = after;
            } else if let Some(values) = cells::read_next(&mut rest) {
                self.write_field(buffer, first + column, column, values);
            }
        }
        // Readers of CSV pass over a blank line.
        if self.style == RowStyle::Csv && buffer.len() == start {
            buffer.extend_from_slice(b"\"\"");
        }
        buffer.extend_from_slice(close);
        buffer.push(self.terminator);
        out.end_item()
    }

    pub(super) fn take_notes(&mut self) -> impl Iterator<Item = Note> + use<> {
        let guarded = (self.guard == Guard::Used(false)).then(|| {
            self.guard = Guard::Used(true);
            "a cell that a spreadsheet would run as a formula got a leading ' (--raw-cells leaves it as it is)"
        });
        let flattened = (self.flattened == Some(false)).then(|| {
            self.flattened = Some(true);
            "each match is one cell of text; --table makes columns of its attributes and children"
        });
        guarded.into_iter().chain(flattened).map(Note::new)
    }
}

fn write_key(out: &mut Vec<u8>, index: usize, name: &str) {
    out.extend((index > 0).then_some(b','));
    out.extend(key(name));
}

fn key(name: &str) -> Vec<u8> {
    let mut key = Vec::new();
    json::write_string(&mut key, name.as_bytes());
    key.push(b':');
    key
}

#[inline(always)]
fn needs_quotes(cell: &[u8]) -> bool {
    find(cell, |it| {
        it.is(b',') | it.is(b'"') | it.is(b'\n') | it.is(b'\r')
    })
    .is_some()
}
