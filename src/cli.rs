//! The command line: one file a command.

mod args;
mod bench;
mod blank;
mod calibrate;
mod check;
mod compare;
mod convert;
mod ctl;
mod doctor;
mod dump;
mod generate;
mod profiles;
mod replay;
mod run;
mod signals;
mod simulate;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Result;

/// A display driver for RGBW, multi-primary, field-sequential and ordinary SPI panels.
#[derive(Parser)]
#[command(name = "primux", version, after_help = "Example:\n  primux simulate photo.jpg -p rgbw-5")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Simulate(simulate::Args),
    Convert(convert::Args),
    Compare(compare::Args),
    Check(check::Args),
    Profiles(profiles::Args),
    Bench(bench::Args),
    Doctor(doctor::Args),
    Calibrate(calibrate::Args),
    Ctl(ctl::Args),
    Blank(blank::Args),
    Dump(dump::Args),
    Replay(replay::Args),
    Generate(generate::Args),
    /// The privileged half of `run`, which starts it.
    #[command(hide = true)]
    CaptureBroker,
}

/// The whole program. Exits with 2 for a wrong argument, profile or input file, and 1 for any other
/// failure.
pub fn main() -> ExitCode {
    start_logging();
    let command = Cli::parse().command;
    // The unit runs these two with the service's capability. Going dark matters more than a failure.
    if matches!(command, Command::Ctl(_) | Command::Blank(_))
        && let Err(error) = crate::source::renounce_capture()
    {
        log::warn!("cannot give up CAP_SYS_ADMIN: {error}");
    }
    let result: Result<()> = match command {
        Command::Run(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Convert(args) => args.run(),
        Command::Compare(args) => args.run(),
        Command::Check(args) => args.run(),
        Command::Profiles(args) => args.run(),
        Command::Bench(args) => args.run(),
        Command::Doctor(args) => args.run(),
        Command::Calibrate(args) => args.run(),
        Command::Ctl(args) => args.run(),
        Command::Blank(args) => args.run(),
        Command::Dump(args) => args.run(),
        Command::Replay(args) => args.run(),
        Command::Generate(args) => args.run(),
        Command::CaptureBroker => crate::source::serve_broker(),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    let _ = writeln!(std::io::stderr(), "primux: {error}");
    ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
}

fn start_logging() {
    let in_journal =
        std::env::var_os("JOURNAL_STREAM").is_some() && std::env::var_os("INVOCATION_ID").is_some();
    env_logger::Builder::from_env(env_logger::Env::new().default_filter_or("info"))
        .format(move |out, record| {
            // One record is one line, whatever a profile has put in it.
            let message = one_line(&record.args().to_string());
            match in_journal {
                true => {
                    writeln!(out, "<{}>{message}", [3, 4, 6, 7, 7][record.level() as usize - 1])
                }
                false => writeln!(out, "{}: {message}", record.level().as_str().to_lowercase()),
            }
        })
        .init();
}

/// Escapes control characters, so that users' text cannot steer a terminal or forge a line.
fn one_line(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// Prints a line. A reader that has gone, as after `| head`, is no error.
fn say(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

/// Prints names and values in two columns.
fn say_rows(indent: &str, rows: &[(impl AsRef<str>, String)]) {
    let width =
        rows.iter().map(|(name, _)| name.as_ref().chars().count()).max().unwrap_or(0).min(40);
    for (name, value) in rows {
        say(format_args!("{indent}{:width$}  {}", one_line(name.as_ref()), one_line(value)));
    }
}
