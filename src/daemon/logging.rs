//! Logs go to the journal where standard error does, so that they keep their fields, and else to standard error.

use std::{env, io::stderr};

use tracing::Level;
use tracing_subscriber::{filter::LevelFilter, fmt::format::debug_fn, prelude::*};

/// `quiet` leaves out all but warnings, for runs that print their own result.
pub(super) fn start(quiet: bool) {
    let journal = stderr_is_journal().then(tracing_journald::layer).and_then(Result::ok);
    let journal = journal.map(|layer| layer.with_field_prefix(Some("PNPD".into())));
    let message_only = debug_fn(
        |out, field, value| if field.name() == "message" { write!(out, "{value:?}") } else { Ok(()) },
    );
    let text = tracing_subscriber::fmt::layer().without_time().with_target(false).fmt_fields(message_only);
    let text = journal.is_none().then(|| text.log_internal_errors(false).with_writer(stderr));
    let level = LevelFilter::from_level(if quiet { Level::WARN } else { Level::INFO });
    // A program that embeds the daemon may have set up its own logging.
    let _ = tracing::subscriber::set_global_default(
        tracing_subscriber::registry().with(level).with(journal).with(text),
    );
}

/// The variable is inherited by programs whose output goes elsewhere, so it names the stream (systemd.exec(5)).
fn stderr_is_journal() -> bool {
    let stream = nix::sys::stat::fstat(stderr()).map(|stat| format!("{}:{}", stat.st_dev, stat.st_ino));
    stream.is_ok_and(|stream| env::var("JOURNAL_STREAM") == Ok(stream))
}
