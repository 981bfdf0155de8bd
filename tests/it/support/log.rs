//! The log of one test's own thread.

use std::cell::RefCell;

thread_local! {
    static LINES: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

struct ByThread;

impl log::Log for ByThread {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        LINES.with_borrow_mut(|lines| {
            if let Some(lines) = lines {
                lines.push(record.args().to_string());
            }
        });
    }

    fn flush(&self) {}
}

/// The warnings and errors that `work` logs.
pub fn logged(work: impl FnOnce()) -> Vec<String> {
    let _ = log::set_logger(&ByThread);
    log::set_max_level(log::LevelFilter::Warn);
    LINES.set(Some(Vec::new()));
    work();
    LINES.take().unwrap()
}
