//! `pnpctl mount`: the files that Linux's documentation of 2002 describes, through FUSE.
//!
//! `tree` says which files there are, `command` reads what is written to `resources`, `view` asks the
//! daemon, and `filesystem` answers the kernel. Nothing is cached, so the daemon may come and go.

mod command;
mod filesystem;
mod tree;
mod view;

use std::{
    fs,
    io::{self, ErrorKind},
    path::{Path, PathBuf},
    thread,
};

use fuser::{Config, MountOption, Session, SessionACL};
use nix::unistd::geteuid;
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::oneshot,
    task::spawn_blocking,
};

use super::Context;
use crate::{
    Code, Error,
    listing::{Status, warn},
    resource::printable,
};
use filesystem::DeviceFiles;
use view::View;

const FUSE_DEVICE: &str = "/dev/fuse";

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// An empty directory; the files appear in DIR/devices/ADDRESS
    #[arg(value_name = "DIR")]
    directory: PathBuf,
}

pub(super) async fn run(context: Context, Arguments { directory }: Arguments) -> Result<Status, Error> {
    let place = printable(&directory.to_string_lossy());
    let cannot = |verb: &str, error: Error| error.about(format_args!("cannot {verb} {place}"));
    check_directory(&directory).and_then(|()| check_fuse()).map_err(|error| cannot("mount", error))?;
    let client = context.connect().await?;
    client.report().await?;

    // From here on no signal may end the process while the mount is there.
    let stopped = stop_signal().map_err(failed)?;
    let files = DeviceFiles::new(View::new(client.clone()));
    let mut session =
        Session::new(files, &directory, &config()).map_err(|error| cannot("mount", failed(error)))?;
    let mut unmounter = session.unmount_callable();
    let (finish, finished) = oneshot::channel();
    thread::Builder::new().spawn(move || finish.send(session.run())).map_err(failed)?;
    warn(format_args!("Serving the devices in {place}; Ctrl-C ends it."));
    // Only systemd listens.
    let _ = sd_notify::notify(&[sd_notify::NotifyState::Ready]);

    let ending = tokio::select! {
        () = stopped => Ok(()),
        served = finished => served.map_or(Ok(()), |served| served.map_err(|error| cannot("serve", failed(error)))),
        () = client.connection().closed() => Err(Error::new(Code::Failed, "the bus went away")),
    };
    // Unmounting may ask about the files, and the answers come from this thread.
    match spawn_blocking(move || unmounter.unmount()).await {
        // A lazy unmount from outside leaves nothing to unmount.
        Ok(Err(error)) if error.kind() != ErrorKind::InvalidInput => Err(cannot("unmount", failed(error))),
        _ => ending.map(|()| Status::Done),
    }
}

/// Everybody may read root's mount, as they may sysfs. The kernel keeps them from writing, by the modes.
fn config() -> Config {
    let mut config = Config::default();
    config.mount_options =
        vec![MountOption::FSName("pnpd".into()), MountOption::DefaultPermissions, MountOption::NoExec];
    config.acl = if geteuid().is_root() { SessionACL::All } else { SessionACL::Owner };
    config
}

/// A mount would hide what is in the directory, an earlier mount included.
fn check_directory(directory: &Path) -> Result<(), Error> {
    let why = match fs::read_dir(directory).map(|mut entries| entries.next()) {
        Ok(None) => return Ok(()),
        Ok(Some(_)) => "it is not empty, or is mounted already".into(),
        Err(error) => match error.kind() {
            ErrorKind::NotFound => "there is no such directory; make it first".into(),
            ErrorKind::NotADirectory => "it is not a directory".into(),
            ErrorKind::NotConnected => {
                "a killed program left its mount there; `fusermount3 -u` removes it".into()
            }
            _ => error.to_string(),
        },
    };
    Err(Error::new(Code::InvalidArgument, why))
}

/// fuser's own error does not say which file was at fault.
fn check_fuse() -> Result<(), Error> {
    let Err(error) = fs::File::options().read(true).write(true).open(FUSE_DEVICE) else { return Ok(()) };
    let cure = match error.kind() {
        ErrorKind::PermissionDenied => "run this as root, or install the fuse3 package",
        _ => "the kernel needs FUSE, so try `modprobe fuse`",
    };
    Err(Error::new(Code::NotSupported, format!("{FUSE_DEVICE}: {error}; {cure}")))
}

/// Catches the signals at once, and ends at the first.
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut hangup = signal(SignalKind::hangup())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hangup.recv() => {}
        }
    })
}

fn failed(error: io::Error) -> Error {
    Error::new(Code::Failed, error.to_string().trim())
}
