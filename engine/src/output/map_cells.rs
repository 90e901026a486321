//! Maps as the rows of CSV and TSV, whose columns are the keys of the first.

use crate::error::{Error, ErrorKind, Result};
use crate::serialize::{ItemKind, ResultItem, cells, row};

#[derive(Default)]
pub(super) struct MapCells {
    pub keys: Vec<String>,
    body: Vec<u8>,
    pub cells: Vec<u8>,
}

impl MapCells {
    pub(super) fn of_first(item: &mut ResultItem<'_>) -> Result<MapCells> {
        let mut first = MapCells::default();
        item.append_to(&mut first.body)?;
        first.keys = row::entries(&first.body)
            .map(|it| String::from_utf8_lossy(it.key).into())
            .collect();
        Ok(first)
    }

    /// Fills the cells.
    pub(super) fn read(&mut self, item: &mut ResultItem<'_>) -> Result<()> {
        if item.kind != ItemKind::Map {
            return Err(unlike("some results are maps and some are not"));
        }
        self.body.clear();
        self.cells.clear();
        item.append_to(&mut self.body)?;
        let mut in_order = row::entries(&self.body).peekable();
        for key in self.keys.iter().map(String::as_bytes) {
            let entry = in_order
                .next_if(|it| it.key == key)
                .or_else(|| row::entries(&self.body).find(|it| it.key == key));
            entry
                .into_iter()
                .flat_map(|it| it.values)
                .for_each(|it| row::write_flat(&mut self.cells, it));
            cells::end(&mut self.cells);
        }
        match in_order.find(|it| self.keys.iter().all(|known| known.as_bytes() != it.key)) {
            Some(new) => Err(unlike(&format!(
                "the first map had no key {:?}",
                String::from_utf8_lossy(new.key)
            ))),
            None => Ok(()),
        }
    }
}

pub(super) fn unlike(why: &str) -> Error {
    Error::new(
        ErrorKind::Evaluation,
        format!("the rows have different columns: {why}"),
    )
    .with_help("--table finds all columns first")
}
