//! The benchmarks, one to a file.

pub mod before;
mod compare;
mod everyday;
mod folder;
mod index;
mod joins;
mod language;
mod memory;
mod pipeline;
mod real;
mod router;
mod scan;
mod spill;
mod tables;
mod threads;
mod xmark;

use std::io;

use clap::ValueEnum;

use crate::bench::Bench;
use folder::folder_from;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Suite {
    /// Queries with value predicates on five shapes, beside five peers
    Scan,
    /// The same with queries that print half of the input
    Print,
    /// The same on real files, from the folder in TWIGREP_REAL
    Real,
    /// Queries as people type them, with their output, beside the token loop
    Everyday,
    /// Groups, sorts, positions, --outline, --recover and --route on one thread and on two
    Threads,
    /// Time and peak memory at the size and at ten times the size
    Memory,
    /// Maps, try, count, windows, a fold and a module, likewise; a map beside the same columns
    Language,
    /// Sorts, groups and joins at ten times the size, under a limit of 32 MiB
    Spill,
    /// The papers' twigs under each join, and deep recursion
    Joins,
    /// XMark beside a bare scan and SaxonC-HE, with the queries from the folder in TWIGREP_SUITES
    Xmark,
    /// CSV, --keep, compressed input and start-up
    Pipeline,
    /// Arrow beside xml2arrow, inference, Parquet, and a folder beside ripgrep
    Tables,
    /// Building an index at ten times the size, and queries with it and without
    Index,
    /// Many subscriptions, beside a loop of pugixml queries
    Router,
}

impl Suite {
    pub fn run(self, bench: &Bench) -> io::Result<()> {
        match self {
            Suite::Scan => scan::counting(bench),
            Suite::Print => scan::printing(bench),
            Suite::Real => real::run(bench),
            Suite::Everyday => everyday::run(bench),
            Suite::Threads => threads::run(bench),
            Suite::Memory => memory::run(bench),
            Suite::Language => language::run(bench),
            Suite::Spill => spill::run(bench),
            Suite::Joins => joins::run(bench),
            Suite::Xmark => xmark::run(bench),
            Suite::Pipeline => pipeline::run(bench),
            Suite::Tables => tables::run(bench),
            Suite::Index => index::run(bench),
            Suite::Router => router::run(bench),
        }
    }
}
