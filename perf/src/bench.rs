//! What every suite needs: the programs, the inputs, and a way to say whether answers agree.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::generate::Shape;
use crate::process::Call;
use crate::process::call;

pub struct Bench {
    /// Where the built programs are.
    programs: PathBuf,
    /// Where inputs are kept from run to run.
    pub folder: PathBuf,
    pub megabytes: u64,
    pub runs: usize,
}

impl Bench {
    pub fn new(megabytes: u64, runs: usize) -> io::Result<Bench> {
        let programs = std::env::current_exe()?
            .parent()
            .map(Path::to_owned)
            .unwrap_or_default();
        let folder = programs.with_file_name("perf");
        fs::create_dir_all(&folder)?;
        Ok(Bench {
            programs,
            folder,
            megabytes,
            runs,
        })
    }

    pub fn program(&self, name: &str) -> PathBuf {
        self.programs.join(name)
    }

    pub fn twigrep(&self, threads: usize) -> Call {
        call!(self.program("twigrep"), "-j", threads.to_string())
    }

    /// A file that `write` makes unless it is there already.
    pub fn file(
        &self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<PathBuf> {
        let path = self.folder.join(name);
        let unfinished = self.folder.join(format!("{name}.unfinished"));
        if !path.exists() {
            let mut out = BufWriter::new(File::create(&unfinished)?);
            write(&mut out)?;
            out.into_inner()?.sync_all()?;
            fs::rename(unfinished, &path)?;
        }
        Ok(path)
    }

    pub fn input(&self, shape: Shape, megabytes: u64) -> io::Result<PathBuf> {
        self.file(&format!("{}-{megabytes}.xml", shape.name()), |out| {
            shape.write(megabytes * 1_000_000, out)
        })
    }

    /// The pugixml driver, or `None` if the library is not installed.
    pub fn pugixml(&self) -> Option<Call> {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers/pugixml.cpp");
        let program = self.folder.join("pugixml");
        _ = call!("c++", "-O2", source, "-lpugixml", "-o", program).output();
        program.exists().then(|| call!(program))
    }

    /// What a call prints, in a form that two programs' outputs can be compared in: a number as
    /// such, and XML by its counts of elements, attributes and characters other than white space.
    pub fn answer(&self, call: &Call) -> io::Result<String> {
        let output = self.folder.join("answer");
        call.measure(Some(&output))?;
        self.digest(&output)
    }

    /// Checks that the calls print the same bytes.
    pub fn print_alike(&self, what: &str, calls: &[Call]) -> io::Result<()> {
        let [first, other] = ["theirs", "answer"].map(|name| self.folder.join(name));
        calls[0].measure(Some(&first))?;
        calls[1..].iter().try_for_each(|call| {
            call.measure(Some(&other))?;
            // An output that is only shorter is reported on standard error.
            let compare = call!("sh", "-c", r#"cmp "$0" "$1" 2>&1"#, first, other);
            agree(what, "", &compare.output()?)
        })
    }

    pub fn digest(&self, output: &Path) -> io::Result<String> {
        if fs::metadata(output)?.len() < 40
            && let Ok(number) = fs::read_to_string(output)?.trim().parse::<f64>()
        {
            return Ok(number.to_string());
        }
        let characters =
            "sum((//text(), //@*) ! string-length(translate(normalize-space(), ' ', '')))";
        self.twigrep(1)
            .with([
                format!("concat(count(//*), ' ', count(//@*), ' ', {characters})").into(),
                output.as_os_str().to_owned(),
            ])
            .output()
    }
}

/// The program as a call, if it is on the path.
pub fn installed(name: &str) -> Option<Call> {
    let path = std::env::var_os("PATH")?;
    std::env::split_paths(&path)
        .any(|folder| folder.join(name).is_file())
        .then(|| call!(name))
}

pub fn agree(what: &str, ours: &str, theirs: &str) -> io::Result<()> {
    if ours == theirs {
        Ok(())
    } else {
        Err(io::Error::other(format!(
            "{what}: the answers differ, {ours:?} and {theirs:?}"
        )))
    }
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// Prints a heading, and the head of a Markdown table.
pub fn table(title: &str, columns: &[&str]) {
    println!(
        "\n## {title}\n\n| {} |\n|{}",
        columns.join(" | "),
        "---|".repeat(columns.len())
    );
}

pub fn row(cells: impl IntoIterator<Item = String>) {
    println!("| {} |", cells.into_iter().collect::<Vec<_>>().join(" | "));
}

/// A query in a table cell.
pub fn code(query: &str) -> String {
    format!("`{}`", query.replace('|', "\\|"))
}
