//! Programs that have run, and programs that are running.

use std::{
    fs,
    os::unix::net::UnixDatagram,
    process::{Child, Command, Stdio},
    thread::sleep,
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use serde_json::Value;
use tempfile::{NamedTempFile, TempDir};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

#[track_caller]
pub fn eventually(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "waited in vain until {what}");
        sleep(Duration::from_millis(10));
    }
}

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { code: output.status.code(), stdout, stderr }
    }

    /// Its output, if it succeeded.
    #[track_caller]
    pub fn ok(&self) -> &str {
        assert_eq!(self.code, Some(0), "{self:#?}");
        &self.stdout
    }

    /// Its output, whatever its status.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }

    /// Checks its status, and that it said this on either stream.
    #[track_caller]
    pub fn ends(&self, code: i32, saying: &str) {
        let said = self.stdout.contains(saying) || self.stderr.contains(saying);
        assert!(self.code == Some(code) && said, "expected status {code} and `{saying}`: {self:#?}");
    }
}

/// What a program tells systemd.
pub struct Notices {
    socket: UnixDatagram,
    _directory: TempDir,
}

impl Notices {
    pub fn of(command: &mut Command) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("notify");
        let socket = UnixDatagram::bind(&path).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        command.env("NOTIFY_SOCKET", path);
        Self { socket, _directory: directory }
    }

    /// The next message that holds `text`.
    pub fn wait_for(&self, text: &str) -> Option<String> {
        let mut buffer = [0; 4096];
        let next = || {
            self.socket
                .recv(&mut buffer)
                .ok()
                .map(|length| String::from_utf8_lossy(&buffer[..length]).into_owned())
        };
        std::iter::from_fn(next).find(|message| message.contains(text))
    }
}

/// A running program. Dropping this kills it.
pub struct Background {
    child: Child,
    output: NamedTempFile,
}

impl Background {
    pub fn start(command: &mut Command) -> Self {
        let output = NamedTempFile::new().unwrap();
        let stream = || fs::File::options().append(true).open(&output).unwrap();
        let child = command.stdin(Stdio::null()).stdout(stream()).stderr(stream()).spawn();
        Self { child: child.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}")), output }
    }

    /// Starts a daemon, and waits until it tells systemd that it is ready.
    pub fn until_ready(mut command: Command) -> Self {
        let notices = Notices::of(&mut command);
        let daemon = Self::start(&mut command);
        assert!(notices.wait_for("READY=1").is_some(), "{}", daemon.output());
        daemon
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id().cast_signed())
    }

    pub fn signal(&self, signal: Signal) {
        kill(self.pid(), signal).unwrap();
    }

    /// Both its streams, so far.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.output).unwrap()).into_owned()
    }

    #[track_caller]
    pub fn wait_for(&self, text: &str) {
        let start = Instant::now();
        eventually(text, || self.output().contains(text) || start.elapsed() > PATIENCE / 2);
        assert!(self.output().contains(text), "`{text}` never came:\n{}", self.output());
    }

    /// Sends SIGTERM, and returns the exit status.
    pub fn stop(mut self) -> Option<i32> {
        self.signal(Signal::SIGTERM);
        self.child.wait().unwrap().code()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
