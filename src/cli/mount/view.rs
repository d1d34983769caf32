//! The daemon behind the files. A caller gets only an errno, so the message goes to standard error.

use std::time::Duration;

use fuser::Errno;
use tokio::{sync::Mutex, time::timeout};

use super::{command, tree::Node};
use crate::{Code, Error, bus::Client, cli::select, layer::Report, listing::warn, resource::Address};

// A process that waits for a FUSE answer cannot even be killed, so every answer must come.
const READ_PATIENCE: Duration = Duration::from_secs(25);
/// Long enough to give polkit a password.
const WRITE_PATIENCE: Duration = Duration::from_secs(120);

pub(super) struct View {
    client: Client,
    /// Why the last read failed. One `ls` makes many, and the reason is worth saying once.
    outage: Mutex<Option<Error>>,
}

impl View {
    pub fn new(client: Client) -> Self {
        Self { client, outage: Mutex::default() }
    }

    /// What is in a directory now.
    pub async fn children(&self, node: Node) -> Result<Vec<(String, Node)>, Errno> {
        Ok(node.children(&if node == Node::Devices { self.report().await? } else { Report::default() }))
    }

    /// What a file says now; nothing, for a directory.
    pub async fn text(&self, node: Node) -> Result<String, Errno> {
        let Node::File(address, file) = node else { return Ok(String::new()) };
        self.report().await?.device(address).map(|device| file.text(device)).ok_or(Errno::ENODEV)
    }

    /// Does what was written to a device's `resources`.
    pub async fn obey(&self, device: Address, written: &[u8]) -> Result<(), Errno> {
        let (choice, mode) = command::parse(written).map_err(|error| complain(&error.about(device)))?;
        let change = async {
            // The file may have been opened while the device was still there.
            select::device(&self.client.report().await?, &device.to_string())?;
            self.client.configure(device, &choice, mode, false).await
        };
        let outcome = within(WRITE_PATIENCE, change).await;
        if let Some(problem) = outcome.map_err(|error| complain(&error))?.problem {
            warn(format_args!("pnpctl: warning: {}", problem.about(device)));
        }
        Ok(())
    }

    async fn report(&self) -> Result<Report, Errno> {
        let report = within(READ_PATIENCE, self.client.report()).await;
        let earlier = std::mem::replace(&mut *self.outage.lock().await, report.as_ref().err().cloned());
        report
            .map_err(|error| if earlier.as_ref() == Some(&error) { errno(&error) } else { complain(&error) })
    }
}

async fn within<T>(patience: Duration, call: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
    let late = || Error::new(Code::Failed, format!("pnpd has not answered in {} s", patience.as_secs()));
    timeout(patience, call).await.unwrap_or_else(|_| Err(late()))
}

fn complain(error: &Error) -> Errno {
    warn(format_args!("pnpctl: {error}"));
    errno(error)
}

fn errno(error: &Error) -> Errno {
    match error.code() {
        Code::Conflict | Code::InUse | Code::BusOwned => Errno::EBUSY,
        Code::InvalidArgument | Code::NoSuchOption | Code::NotOffered => Errno::EINVAL,
        Code::NoSuchDevice => Errno::ENODEV,
        Code::NotSupported => Errno::EOPNOTSUPP,
        Code::AccessDenied | Code::NoPortAccess => Errno::EACCES,
        Code::NotRegistered => Errno::ECONNREFUSED,
        _ => Errno::EIO,
    }
}
