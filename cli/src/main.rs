//! The `twigrep` command: flags, files, decompression and the terminal. The rest is the library's.

mod batch;
mod console;
mod flags;
mod generate;
mod input;
mod outline;
mod progress;
mod report;
mod resolver;
mod route;
mod search;
mod settings;
mod stats;
mod status;

use std::process::ExitCode;

use clap::Parser;

use console::Console;
use flags::Flags;
use status::Status;

fn main() -> ExitCode {
    let flags = Flags::parse();
    let Ok(mut console) = Console::new(&flags) else { return ExitCode::from(Status::Failed as u8) };
    let status = match (flags.generate, &flags.route) {
        (Some(what), _) => Status::after_writing(generate::write(what, &mut &console)),
        (_, Some(rules)) => route::run(rules, &flags, &mut console),
        _ if flags.outline => outline::run(&flags, &mut console),
        _ => search::run(&flags, &mut console),
    };
    ExitCode::from(status.inspect_err(|failure| console.fail(failure)).unwrap_or(Status::Failed) as u8)
}
