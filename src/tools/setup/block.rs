//! Our block in config.txt, and our words in cmdline.txt. Every other byte of either stays as it is.

use crate::{Error, Result};

const BEGIN: &str = "# primux begin: `sudo primux setup --undo` takes this block out";
const END: &str = "# primux end";
const SCREENS: &str = "# profiles in /etc/primux:";
const WORDS: &str = "# added to cmdline.txt:";
const HEADLESS: &str = "# headless:";
const WAS_OPEN: &str = "# the line above this block had no line end";

#[derive(Default)]
pub struct Block {
    pub screens: Vec<String>,
    pub words: Vec<String>,
    /// What `--headless` last said.
    pub headless: Option<bool>,
    pub lines: Vec<String>,
}

/// config.txt, cut at our block.
pub struct Cut<'a> {
    before: &'a [u8],
    after: &'a [u8],
    /// `before` does not end in a line end.
    is_open: bool,
    line_end: &'static str,
    pub block: Block,
}

/// The firmware reads bytes, and lines that end in LF.
fn check_plain(bytes: &[u8]) -> Result<()> {
    if bytes.contains(&0) || (bytes.contains(&b'\r') && !bytes.contains(&b'\n')) {
        let why = "it is UTF-16, or its lines end in CR alone, and the firmware reads neither; save \
                   it as plain text";
        return Err(Error::input(why));
    }
    Ok(())
}

fn text_of(line: &[u8]) -> String {
    String::from_utf8_lossy(line).trim_start_matches('\u{feff}').trim().into()
}

impl<'a> Cut<'a> {
    pub fn of(bytes: &'a [u8]) -> Result<Self> {
        check_plain(bytes)?;
        let mut lines: Vec<_> = bytes.split_inclusive(|&byte| byte == b'\n').collect();
        // 0.2.0 could leave the block with no line end, so that an appended line joined its last.
        let is_joined = lines.iter().all(|line| text_of(line) != END);
        let last = lines.iter().position(|line| line.starts_with(END.as_bytes()));
        let joined =
            last.filter(|&at| is_joined && lines[..at].iter().any(|l| text_of(l) == BEGIN));
        if let Some(at) = joined {
            let (end, appended) = lines[at].split_at(END.len());
            lines.splice(at..=at, [end, appended]);
        }
        let places = |mark: &str| -> Vec<_> {
            (0..lines.len()).filter(|&i| text_of(lines[i]) == mark).collect()
        };
        let (first, last) = match (&places(BEGIN)[..], &places(END)[..]) {
            ([], []) => (lines.len(), lines.len()),
            (&[begin], &[end]) if begin < end => (begin, end + 1),
            _ => {
                let why = "its `# primux begin` and `# primux end` lines do not pair up; take the block out by hand";
                return Err(Error::input(why));
            }
        };
        let listed = |label: &str| -> Vec<String> {
            let lists = lines[first..last]
                .iter()
                .filter_map(|line| Some(text_of(line).strip_prefix(label)?.to_owned()));
            lists.collect::<String>().split_whitespace().map(str::to_owned).collect()
        };
        let offset = |line: usize| lines[..line].iter().map(|line| line.len()).sum::<usize>();
        let is_crlf = lines.first().is_some_and(|line| line.ends_with(b"\r\n"));
        let line_end = if is_crlf { "\r\n" } else { "\n" };
        let (mut before, after) = (&bytes[..offset(first)], &bytes[offset(last)..]);
        let was_open = lines[first..last].iter().any(|line| text_of(line) == WAS_OPEN);
        if first < last && (was_open || !lines[last - 1].ends_with(b"\n")) {
            before = before.strip_suffix(line_end.as_bytes()).unwrap_or(before);
        }
        let is_open = before.last().is_some_and(|&byte| byte != b'\n');
        let block = Block {
            screens: listed(SCREENS),
            words: listed(WORDS),
            headless: listed(HEADLESS).first().and_then(|word| word.parse().ok()),
            lines: Vec::new(),
        };
        Ok(Self { before, after, is_open, line_end, block })
    }

    /// The file with no block.
    pub fn without(&self) -> Vec<u8> {
        // The block ends in [all], and lines that were added below it may count on that.
        let mut lines = self.before.split(|&byte| byte == b'\n').map(text_of);
        let is_filtered = lines
            .rfind(|line| line.starts_with('['))
            .is_some_and(|line| !line.eq_ignore_ascii_case("[all]"));
        let needs_all = is_filtered && !text_of(self.after).is_empty();
        let all = if needs_all { format!("[all]{}", self.line_end) } else { String::new() };
        let gap = if self.is_open && !self.after.is_empty() { self.line_end } else { "" };
        [self.before, gap.as_bytes(), all.as_bytes(), self.after].concat()
    }

    /// The file with `block` where the old one was, or else at its end.
    pub fn with(&self, block: &Block) -> Vec<u8> {
        let mut lines = vec![BEGIN.into(), format!("{SCREENS} {}", block.screens.join(" "))];
        lines.extend(block.words.chunks(2).map(|words| format!("{WORDS} {}", words.join(" "))));
        lines.extend(block.headless.map(|headless| format!("{HEADLESS} {headless}")));
        lines.extend(self.is_open.then(|| WAS_OPEN.into()));
        lines.push("[all]".into());
        lines.extend(block.lines.iter().cloned());
        lines.push(END.into());
        let (text, end) = (lines.join(self.line_end), self.line_end);
        let text = if self.is_open { format!("{end}{text}{end}") } else { format!("{text}{end}") };
        [self.before, text.as_bytes(), self.after].concat()
    }
}

/// cmdline.txt, cut after the last word of its first line, which is all that the firmware reads.
pub struct Cmdline<'a> {
    line: Vec<u8>,
    rest: &'a [u8],
}

impl<'a> Cmdline<'a> {
    /// `ours` are taken out.
    pub fn of(bytes: &'a [u8], ours: &[String]) -> Result<Self> {
        check_plain(bytes)?;
        let first = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii_end();
        if first.is_empty() {
            return Err(Error::input(
                "its first line is empty, so it cannot be the one that this Pi boots with",
            ));
        }
        let mut words: Vec<_> = first.split(|&byte| byte == b' ').collect();
        for word in ours {
            if let Some(at) = words.iter().rposition(|other| *other == word.as_bytes()) {
                words.remove(at);
            }
        }
        Ok(Self { line: words.join(&b' '), rest: &bytes[first.len()..] })
    }

    /// The value of the last word that starts with `start`.
    pub fn value(&self, start: &str) -> Option<String> {
        text_of(&self.line)
            .split_whitespace()
            .rev()
            .find_map(|word| word.strip_prefix(start))
            .map(str::to_owned)
    }

    /// The word, like `fbcon=map:10`, that puts the first console on a framebuffer other than 0.
    pub fn moves_console(&self) -> Option<String> {
        let line = text_of(&self.line);
        let mut maps = line.split_whitespace().filter_map(|word| {
            let mut options = word.strip_prefix("fbcon=")?.split(',');
            Some((word, options.find_map(|option| option.strip_prefix("map:"))?))
        });
        maps.next_back().filter(|(_, map)| !map.starts_with('0')).map(|(word, _)| word.into())
    }

    pub fn with(&self, words: &[String]) -> Vec<u8> {
        let words: String = words.iter().map(|word| format!(" {word}")).collect();
        // What follows `--` is for init, and the kernel would not see it.
        let at = self.line.windows(4).position(|four| four == b" -- ").unwrap_or(self.line.len());
        [&self.line[..at], words.as_bytes(), &self.line[at..], self.rest].concat()
    }
}
