//! Runs twigrep beside its peers, checks that the answers agree, and prints Markdown tables.

mod baseline;
mod bench;
mod chart;
mod generate;
mod process;
mod suites;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand, ValueEnum};

use bench::Bench;
use generate::Shape;
use suites::Suite;

#[derive(Parser)]
#[command(about, args_conflicts_with_subcommands = true)]
struct Flags {
    /// The suites to run [default: scan]
    suites: Vec<Suite>,
    /// Run every suite
    #[arg(long)]
    all: bool,
    /// Run this earlier build of twigrep beside the present one, instead of the peers
    #[arg(long, value_name = "PROGRAM", conflicts_with_all = ["suites", "all"])]
    before: Option<PathBuf>,
    /// The size of an input, in MB
    #[arg(long, default_value = "100")]
    size: u64,
    /// How often each program is run; the best time counts
    #[arg(long, default_value = "7")]
    runs: usize,
    #[command(subcommand)]
    tool: Option<Tool>,
}

#[derive(Subcommand)]
enum Tool {
    /// Write a document to standard output
    Generate { shape: Shape, megabytes: f64 },
    /// Count elements in quick-xml's bare token loop
    QuickXml { file: PathBuf },
    /// Count elements with xml-rs
    XmlRs { file: PathBuf },
    /// Count the bytes in an archive, with the decoder that twigrep uses
    Decode {
        format: baseline::Compression,
        file: PathBuf,
    },
}

fn run(flags: Flags) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout());
    match flags.tool {
        Some(Tool::Generate { shape, megabytes }) => {
            shape.write((megabytes * 1e6) as u64, &mut out)?
        }
        Some(Tool::QuickXml { file }) => writeln!(out, "{}", baseline::quick_xml(&file)?)?,
        Some(Tool::XmlRs { file }) => writeln!(out, "{}", baseline::xml_rs(&file)?)?,
        Some(Tool::Decode { format, file }) => {
            writeln!(out, "{}", baseline::decode(format, &file)?)?
        }
        None if let Some(before) = &flags.before => {
            suites::before::run(&Bench::new(flags.size, flags.runs)?, before)?
        }
        None => {
            let bench = Bench::new(flags.size, flags.runs)?;
            let chosen = if flags.suites.is_empty() {
                &[Suite::Scan]
            } else {
                &flags.suites[..]
            };
            if flags.all {
                Suite::value_variants()
            } else {
                chosen
            }
            .iter()
            .try_for_each(|suite| suite.run(&bench))?;
        }
    }
    out.flush()
}

fn main() -> ExitCode {
    run(Flags::parse()).map_or_else(
        |error| {
            eprintln!("twigrep-perf: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
