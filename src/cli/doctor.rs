use std::path::{Path, PathBuf};

use super::args::{BusArgs, INSTALLED, ProfileArgs};
use super::{one_line, say};
use crate::profile::Profile;
use crate::tools::doctor::{Finding, Machine, Measurement, Verdict, measure_capture, measure_rig};
use crate::tools::report::budget;
use crate::{Error, Result, text};

/// Checks this Pi's set-up, and gives the line that fixes each fault
///
/// Without --measure it drives no pin. Exits with 1 if something would keep primux from working.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  sudo primux doctor -p st7789\n  sudo primux doctor --measure")]
pub struct Args {
    #[command(flatten)]
    profile: ProfileArgs,
    /// Also measures, with the light dark, what the time budget assumes, and saves a report
    #[arg(long)]
    measure: bool,
    /// Where --measure saves its report
    #[arg(
        short,
        long,
        value_name = "FILE",
        default_value = "primux-report.txt",
        requires = "measure"
    )]
    output: PathBuf,
    #[command(flatten)]
    bus: BusArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let profile = match self.measure {
            true => self.profile.required(),
            false => self.profile.installed().unwrap_or_else(|| {
                say(format_args!(
                    "There is no {INSTALLED} and no -p, so this checks for an ordinary SPI screen."
                ));
                Profile::load("st7789", &self.profile.set)
            }),
        }?;
        let machine = Machine::this_one(&profile);
        let findings = machine.examine(&profile);
        let mut lines: Vec<_> = findings.iter().map(describe).collect();
        lines.iter().for_each(say);
        if self.measure {
            let mut rows = measure_rig(&profile, self.bus.bus()?)?;
            rows.extend(measure_capture(&profile));
            let table = table(&rows);
            table.iter().for_each(say);
            lines.extend(table);
            save(&self.output, &machine, &profile, lines)?;
            say(format_args!("\nSaved {}; attach it to a bug report.", self.output.display()));
        }
        match findings.iter().filter(|finding| finding.verdict == Verdict::Problem).count() {
            0 => Ok(()),
            count => Err(Error::failure(format!("problems to fix: {count}"))),
        }
    }
}

fn describe(finding: &Finding) -> String {
    let (what, fix) = (one_line(&finding.what), one_line(&finding.fix));
    match finding.verdict {
        Verdict::Fine => format!("ok       {what}"),
        Verdict::Warning => format!("warning  {what}\n    fix: {fix}"),
        Verdict::Problem => format!("PROBLEM  {what}\n    fix: {fix}"),
    }
}

fn table(rows: &[Measurement]) -> Vec<String> {
    let line =
        |name: &str, assumed: &str, measured: &str| format!("{name:21}{assumed:19}{measured}");
    let row = |row: &Measurement| {
        let measured = row.measured.clone().unwrap_or_else(|why| format!("not measured: {why}"));
        line(row.name, &row.assumed, &one_line(&measured))
    };
    [String::new(), line("", "assumed", "measured")]
        .into_iter()
        .chain(rows.iter().map(row))
        .collect()
}

fn save(path: &Path, machine: &Machine, profile: &Profile, results: Vec<String>) -> Result<()> {
    let heading = format!("primux {}; {}", env!("CARGO_PKG_VERSION"), machine.identity());
    let mut lines = vec![one_line(&heading), String::new()];
    lines.extend(results);
    for (heading, rows) in budget(profile)? {
        lines.push(format!("\n{heading}"));
        lines.extend(rows.iter().map(|(name, value)| one_line(&format!("  {name}: {value}"))));
    }
    lines.push("\nIn force in config.txt".into());
    let config = machine.config_txt(profile);
    lines.extend(config.0.iter().map(|setting| one_line(&format!("  {}", setting.text))));
    text::write_atomically(path, &(lines.join("\n") + "\n"))
}
