//! Signs of fbcp, which would write to the same screen.

use std::fs;
use std::path::{Path, PathBuf};

fn entries(folder: PathBuf) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// A warning for each place that starts it, and one if it runs.
pub fn traces(root: &Path) -> Vec<String> {
    let starts_it = |path: &PathBuf| {
        let text = crate::text::read_ascii(path).unwrap_or_default();
        text.lines().any(|line| line.split('#').next().is_some_and(|line| line.contains("fbcp")))
    };
    let units = entries(root.join("etc/systemd/system/multi-user.target.wants"));
    let scripts = entries(root.join("etc/init.d")).chain([root.join("etc/rc.local")]);
    let warn = |path: PathBuf| {
        format!(
            "{} starts fbcp, which would fight primux for the screen; turn that off",
            path.display()
        )
    };
    let mut warnings: Vec<_> = units.chain(scripts).filter(starts_it).map(warn).collect();
    let is_fbcp = |process: PathBuf| {
        fs::read_to_string(process.join("comm")).is_ok_and(|name| name.starts_with("fbcp"))
    };
    warnings.extend(
        entries(root.join("proc")).any(is_fbcp).then(|| "fbcp is running; stop it".to_owned()),
    );
    warnings
}
