//! The command line: one file a command.

mod args;
mod bench;
mod blank;
mod calibrate;
mod calibrate_touch;
mod check;
mod compare;
mod convert;
mod ctl;
mod doctor;
mod dump;
mod generate;
mod interrupt;
mod owns_card;
mod profiles;
mod replay;
mod run;
mod setup;
mod simulate;
mod tune;
mod wayland;

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::OnceLock;

use clap::{Parser, Subcommand};

use crate::{Error, Result};

/// The first failure to write to standard output. The command goes on, and then fails.
static OUTPUT_FAULT: OnceLock<Error> = OnceLock::new();

/// A display driver for RGBW, multi-primary, field-sequential and ordinary SPI panels.
#[derive(Parser)]
#[command(name = "primux", version, after_help = "Example:\n  primux simulate photo.jpg -p rgbw-5")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// One screen of several: the service primux@NAME, with the profile /etc/primux/NAME.toml
    #[arg(long, global = true, value_name = "NAME", value_parser = args::instance_name)]
    instance: Option<String>,
}

#[derive(Subcommand)]
enum Command {
    Setup(setup::Args),
    Run(run::Args),
    Wayland(wayland::Args),
    Simulate(simulate::Args),
    Convert(convert::Args),
    Compare(compare::Args),
    Check(check::Args),
    Profiles(profiles::Args),
    Bench(bench::Args),
    Doctor(doctor::Args),
    Calibrate(calibrate::Args),
    Tune(tune::Args),
    Ctl(ctl::Args),
    Blank(blank::Args),
    Dump(dump::Args),
    Replay(replay::Args),
    Generate(generate::Args),
    #[command(hide = true)]
    OwnsCard(owns_card::Args),
    /// The privileged half of `run`, which starts it.
    #[command(hide = true)]
    CaptureBroker,
}

/// The whole program. Exits with 2 for a wrong argument, profile or input file, and 1 for any other
/// failure.
pub fn main() -> ExitCode {
    start_logging();
    let result = match Cli::try_parse() {
        Ok(cli) => run(cli.command),
        Err(usage) if usage.use_stderr() => usage.exit(),
        Err(help) => {
            note_output(help.print());
            Ok(())
        }
    };
    note_output(io::stdout().flush());
    let Some(error) = result.err().or(OUTPUT_FAULT.get().cloned()) else {
        return ExitCode::SUCCESS;
    };
    let _ = writeln!(io::stderr(), "primux: {error}");
    ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
}

fn run(command: Command) -> Result<()> {
    // The unit or sudo may give these a capability. Going dark matters more than a failure.
    if matches!(command, Command::Ctl(_) | Command::Blank(_) | Command::Wayland(_))
        && let Err(error) = crate::source::renounce_capture()
    {
        log::warn!("cannot give up CAP_SYS_ADMIN: {error}");
    }
    match command {
        Command::Setup(args) => args.run(),
        Command::Run(args) => args.run(),
        Command::Wayland(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Convert(args) => args.run(),
        Command::Compare(args) => args.run(),
        Command::Check(args) => args.run(),
        Command::Profiles(args) => args.run(),
        Command::Bench(args) => args.run(),
        Command::Doctor(args) => args.run(),
        Command::Calibrate(args) => args.run(),
        Command::Tune(args) => args.run(),
        Command::Ctl(args) => args.run(),
        Command::Blank(args) => args.run(),
        Command::Dump(args) => args.run(),
        Command::Replay(args) => args.run(),
        Command::Generate(args) => args.run(),
        Command::OwnsCard(args) => args.run(),
        Command::CaptureBroker => crate::source::serve_broker(),
    }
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

fn say(line: impl std::fmt::Display) {
    note_output(writeln!(io::stdout(), "{line}"));
}

/// A reader that has gone, as after `| head`, is no error.
fn note_output(written: io::Result<()>) {
    if let Some(e) = written.err().filter(|e| e.kind() != io::ErrorKind::BrokenPipe) {
        let _ = OUTPUT_FAULT
            .set(Error::failure(format!("cannot write to standard output: {e}")).caused_by(e));
    }
}

/// Prints names and values in two columns.
fn say_rows(indent: &str, rows: &[(impl AsRef<str>, String)]) {
    let width =
        rows.iter().map(|(name, _)| name.as_ref().chars().count()).max().unwrap_or(0).min(40);
    for (name, value) in rows {
        say(format_args!("{indent}{:width$}  {}", one_line(name.as_ref()), one_line(value)));
    }
}
