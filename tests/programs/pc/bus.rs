//! A `dbus-daemon` that belongs to one test.

use std::{
    fs,
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
    process::Command,
};

use super::{Background, eventually};

const OPEN_POLICY: &str = r#"<policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>"#;

pub struct PrivateBus {
    socket: PathBuf,
    _daemon: Background,
}

pub fn address(socket: &Path) -> String {
    format!("unix:path={}", socket.display())
}

impl PrivateBus {
    pub fn start(socket: PathBuf) -> Self {
        Self::with_policy(socket, OPEN_POLICY)
    }

    pub fn with_policy(socket: PathBuf, policy: &str) -> Self {
        let config = socket.with_extension("conf");
        let limits = r#"<limit name="max_replies_per_connection">1024</limit>"#;
        let text = format!(
            "<busconfig><listen>{}</listen><auth>EXTERNAL</auth>{limits}{policy}</busconfig>",
            address(&socket)
        );
        fs::write(&config, text).unwrap();
        let daemon =
            Background::start(Command::new("dbus-daemon").args(["--nofork", "--config-file"]).arg(config));
        eventually("the bus listens", || UnixStream::connect(&socket).is_ok());
        Self { socket, _daemon: daemon }
    }

    pub fn address(&self) -> String {
        address(&self.socket)
    }
}
