//! `pnpctl monitor`.

use std::{fmt, io::Write};

use futures_util::{StreamExt, stream::select};
use serde::Serialize;
use zbus::{MatchRule, MessageStream, message::Type};

use super::Context;
use crate::{
    Code, Error,
    bus::{Client, NAME, ROOT},
    layer::{DeviceReport, Report},
    listing::{Cell, Status, Style, state_cell, warn},
    resource::summarize,
};

/// One change. With `--json`, each is a line of its own.
#[derive(Serialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub(super) enum Event {
    Added { device: DeviceReport },
    Changed { device: DeviceReport },
    Removed { device: DeviceReport },
    Problem { problem: Error },
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (word, device) = match self {
            Self::Added { device } => ("added", device),
            Self::Changed { device } => ("changed", device),
            Self::Removed { device } => {
                return write!(f, "removed  {}  {}", device.address, Cell::plain(&device.name));
            }
            Self::Problem { problem } => return write!(f, "problem  {}", Style::Odd.cell(problem)),
        };
        let details = [
            Some(summarize(&device.resources)).filter(|values| !values.is_empty()).map(Cell::plain),
            device.used_by.as_ref().map(|user| Cell::plain(format!("[{user}]"))),
            device.saved.as_ref().map(|choice| Cell::plain(format!("(next boot: {choice})"))),
            device.problem.as_ref().map(|problem| Style::Odd.cell(format!("! {problem}"))),
        ];
        let state = state_cell(device.active, device.problem.as_ref());
        write!(f, "{word:7}  {}  {}  {state}", device.address, Cell::plain(&device.name))?;
        details.iter().flatten().try_for_each(|detail| write!(f, "  {detail}"))
    }
}

/// What happened between two reports.
pub(super) fn events(old: &Report, new: &Report) -> Vec<Event> {
    let removed = old.devices.iter().filter(|device| new.device(device.address).is_none());
    let removed = removed.map(|device| Event::Removed { device: device.clone() });
    let others = new.devices.iter().filter_map(|device| match old.device(device.address) {
        None => Some(Event::Added { device: device.clone() }),
        Some(before) => (before != device).then(|| Event::Changed { device: device.clone() }),
    });
    let problems = new.problems.iter().filter(|problem| !old.problems.contains(problem));
    removed.chain(others).chain(problems.map(|problem| Event::Problem { problem: problem.clone() })).collect()
}

pub(super) async fn run(context: Context) -> Result<Status, Error> {
    let client = context.connect().await?;
    let mut signals = Box::pin(subscribe(&client).await.map_err(|error| client.explain(error))?);
    let mut known = client.report().await?;
    warn("Watching for changes; Ctrl-C ends it.");
    while let Some(Ok(signal)) = signals.next().await {
        // Asking would start the daemon again.
        let has_left =
            signal.body().deserialize().is_ok_and(|(_, _, owner): (&str, &str, &str)| owner.is_empty());
        let report = match has_left {
            true => Report::default(),
            false => client.report().await.unwrap_or_default(),
        };
        for event in events(&known, &report) {
            let line = if context.json {
                serde_json::to_string(&event).unwrap_or_default()
            } else {
                event.to_string()
            };
            if writeln!(std::io::stdout(), "{line}").is_err() {
                return Ok(Status::Done);
            }
        }
        known = report;
    }
    Err(Error::new(Code::Failed, "the bus went away"))
}

/// The daemon's signals, and the bus's word that it came or left.
async fn subscribe(
    client: &Client,
) -> zbus::Result<impl futures_util::Stream<Item = zbus::Result<zbus::Message>>> {
    let signals = || MatchRule::builder().msg_type(Type::Signal);
    let changes = signals().sender(NAME).path_namespace(ROOT).build()?;
    let owner = signals().sender("org.freedesktop.DBus").member("NameOwnerChanged").arg(0, NAME).build()?;
    // A full queue would hold up the very answers that the loop waits for.
    let stream =
        |rule| MessageStream::for_match_rule(rule, client.connection(), std::num::NonZeroUsize::new(1 << 16));
    Ok(select(stream(changes).await?, stream(owner).await?))
}
