//! The manual's commands and links.

use std::path::{Path, PathBuf};

use primux::internals::calibrate::{Patches, Readings};

use crate::support::profile;
use crate::support::program::command;

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    let mut pages: Vec<_> = pages.chain([root.join("README.md")]).collect();
    pages.sort();
    pages.into_iter().map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// The arguments of each `primux` command in a page's code blocks, and whether it stands alone: with
/// no `sudo`, and nothing piped into it.
fn commands(page: &str) -> Vec<(String, bool)> {
    let joined = page.replace("\\\n", " ").replace("cargo run --release --", "primux");
    let parts = joined.split("```").enumerate();
    let code = parts.flat_map(|(i, part)| {
        part.lines().filter(move |line| i % 2 == 1 || line.starts_with("    "))
    });
    let command = |line: &str| {
        let (before, arguments) = line.split_once("primux ")?;
        let is_command = ["", "sudo", "|"].iter().any(|start| before.trim() == *start)
            || before.ends_with("| ")
            || before.ends_with(" sudo ");
        let arguments = arguments.split(['#', '>', '|']).next()?.replace('\'', "");
        is_command.then(|| (arguments.trim().to_owned(), before.trim().is_empty()))
    };
    code.filter_map(command).collect()
}

fn needs_no_hardware(arguments: &str) -> bool {
    let has = |flags: &[&str]| arguments.split(' ').any(|word| flags.contains(&word));
    match arguments.split(' ').next().unwrap() {
        "calibrate" => has(&["--list", "--ti1", "--readings", "--datasheet"]),
        name => {
            ["simulate", "convert", "compare", "check", "profiles", "tune", "bench", "generate"]
                .contains(&name)
        }
    }
}

/// The files that the pages take the reader to have.
fn lay_out(folder: &Path) {
    let photo = image::RgbImage::from_fn(48, 32, |x, y| image::Rgb([5 * x as u8, 8 * y as u8, 90]));
    for name in ["photo.jpg", "photo.png"] {
        photo.save(folder.join(name)).unwrap();
    }
    for (name, base) in
        [("my.toml", "st7789"), ("my-rig.toml", "rgbw-5"), ("my-leds.toml", "sk6812-rgbw")]
    {
        std::fs::write(folder.join(name), format!("version = 1\nextends = '{base}'\n")).unwrap();
    }
    let light = |name: &str| {
        let (patches, optics) = (
            Patches::of(&profile(name, &[])).unwrap(),
            profile(name, &[]).optical_model().unwrap(),
        );
        let read = |patch: &primux::internals::calibrate::Patch| {
            let lit =
                optics.primaries(&patch.light).concat().into_iter().zip(patch.codes.iter().cycle());
            Some([0, 1, 2].map(|i| {
                lit.clone().map(|(xyz, &code)| xyz[i] * (f64::from(code) / 255.0).powi(2)).sum()
            }))
        };
        Readings(patches.all.iter().map(read).collect()).to_csv(&patches)
    };
    std::fs::write(folder.join("readings.csv"), light("rgbw-5")).unwrap();
    std::fs::write(folder.join("measured.ti3"), light("st7789")).unwrap();
}

#[test]
#[ignore = "slow: the rigs have their full size"]
fn every_command_that_needs_no_hardware_works_and_the_rest_are_well_formed() {
    let mut ran = 0;
    for (path, page) in pages() {
        for (arguments, stands_alone) in commands(&page) {
            let folder = tempfile::tempdir().unwrap();
            lay_out(folder.path());
            let runs =
                stands_alone && needs_no_hardware(&arguments) && !arguments.contains("/etc/");
            // The parser refuses a wrong flag before it gets to --help.
            let line = if runs {
                arguments
            } else {
                format!("{} --help", arguments.split(" -- ").next().unwrap())
            };
            let output = command(folder.path(), &line).output().unwrap();
            assert!(
                output.status.success(),
                "{}: primux {line}: {}",
                path.display(),
                String::from_utf8_lossy(&output.stderr)
            );
            ran += usize::from(runs);
        }
    }
    assert!(ran >= 12, "{ran}");
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    for (path, page) in pages() {
        let targets = page.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for target in targets.filter(|target| !target.starts_with("http")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(file.exists(), "{}: {target}", path.display());
            let slug = |heading: &str| {
                let kept = heading
                    .trim_start_matches('#')
                    .trim()
                    .replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
                kept.to_lowercase().replace(' ', "-")
            };
            let has_it = || {
                std::fs::read_to_string(&file)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && slug(line) == anchor)
            };
            assert!(anchor.is_empty() || has_it(), "{}: {target}", path.display());
        }
    }
}
