use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, say};
use crate::{Error, Result};

/// Prints the profiles' JSON Schema, the manual page or a shell's completions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  primux generate schema > primux.schema.json")]
pub struct Args {
    what: What,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum What {
    Schema,
    Man,
    Bash,
    Zsh,
    Fish,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let mut text = Vec::new();
        let mut complete =
            |shell: Shell| clap_complete::generate(shell, &mut Cli::command(), "primux", &mut text);
        match self.what {
            What::Schema => text = format!("{:#}", crate::profile::json_schema()).into(),
            What::Man => manual(&mut text)
                .map_err(|e| Error::failure(format!("cannot make the manual: {e}")).caused_by(e))?,
            What::Bash => complete(Shell::Bash),
            What::Zsh => complete(Shell::Zsh),
            What::Fish => complete(Shell::Fish),
        }
        say(String::from_utf8_lossy(&text).trim_end());
        Ok(())
    }
}

/// One page, with a section for each command.
fn manual(out: &mut Vec<u8>) -> std::io::Result<()> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let page = clap_mangen::Man::new(cli.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    for command in cli.get_subcommands().filter(|command| !command.is_hide_set()) {
        let (page, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
        page.render_description_section(&mut text)?;
        page.render_options_section(&mut text)?;
        page.render_extra_section(&mut text)?;
        let heading = format!(".SH \"PRIMUX {}\"", command.get_name().to_uppercase());
        let text = String::from_utf8_lossy(&text).replace(".SH DESCRIPTION", &heading);
        out.extend(text.replace(".SH OPTIONS", ".PP").replace(".SH EXTRA", ".PP").bytes());
    }
    Ok(())
}
