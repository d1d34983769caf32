//! Runs an unmodified program on a simulated ISA bus, so that its real `ioperm`, `in` and `out` are tested.
//!
//! The program runs under ptrace. Its `ioperm` and `iopl` calls never reach the kernel, so each `in`
//! and `out` faults, and is carried out here. As in Linux, rights belong to a thread and pass to the
//! threads and children that it starts. The harness runs on x86-64; the program may be a 32-bit one.

#![allow(dead_code, reason = "each binary that includes this file uses a part of it")]

#[path = "trap/clock.rs"]
mod clock;
#[path = "trap/tracer.rs"]
mod tracer;

use std::{
    process::{Command, ExitStatus, Stdio},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
        mpsc,
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use clock::Clock;
use nix::{
    errno::Errno,
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use pnpd::internals::simulator::isa::{Report, SimulatedBus};
use tempfile::NamedTempFile;

/// How to run programs on one bus. Any number may run on it, in turn or at once.
#[derive(Clone)]
pub struct Trap {
    bus: SimulatedBus,
    refusal: Option<Errno>,
    kill_after: Option<u64>,
    allows_iopl: bool,
}

/// A program that has ended.
#[derive(Debug)]
pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
    /// The bus at that moment. Its counts include any earlier programs.
    pub report: Report,
    /// How many `in` and `out` instructions this program carried out.
    pub accesses: u64,
    /// From its first access to its last, less the trap's own cost, at 1 µs an access.
    pub bus_time: Duration,
}

impl Trap {
    pub fn new(bus: &SimulatedBus) -> Self {
        Self { bus: bus.clone(), refusal: None, kill_after: None, allows_iopl: false }
    }

    /// Makes `ioperm` fail, as with `Errno::EPERM` or `Errno::ENOSYS`.
    pub fn refusing(self, errno: Errno) -> Self {
        Self { refusal: Some(errno), ..self }
    }

    /// Lets `iopl` succeed, for other people's programs. Ours must never ask for every port.
    pub fn allowing_iopl(self) -> Self {
        Self { allows_iopl: true, ..self }
    }

    /// Lets the program make this many port accesses, and sends it SIGKILL in place of the next.
    pub fn killing_after(self, accesses: u64) -> Self {
        Self { kill_after: Some(accesses), ..self }
    }

    /// Runs a program to its end.
    pub fn run(&self, command: &Command) -> Finished {
        self.spawn(command).wait()
    }

    /// Starts `command` with its arguments, variables and directory. Its output is captured; it has no input.
    pub fn spawn(&self, command: &Command) -> Traced {
        let output = [(); 2].map(|()| NamedTempFile::new().expect("a file for output"));
        // The shell holds the program back until it is traced, which would otherwise take `unsafe`.
        let mut gate = Command::new("/bin/sh");
        gate.args(["-c", r#"read -r _ && exec "$@" </dev/null"#, "sh"]);
        gate.arg(command.get_program()).args(command.get_args());
        for (name, value) in command.get_envs() {
            match value {
                Some(value) => gate.env(name, value),
                None => gate.env_remove(name),
            };
        }
        gate.current_dir(command.get_current_dir().unwrap_or(".".as_ref())).stdin(Stdio::piped());
        gate.stdout(output[0].reopen().unwrap()).stderr(output[1].reopen().unwrap());

        let (trap, segfaults) = (self.clone(), Arc::new(AtomicU64::new(0)));
        let (counter, (announce, announced)) = (Arc::clone(&segfaults), mpsc::channel());
        let tracer = thread::spawn(move || {
            let program = tracer::start(gate);
            announce.send(program).unwrap();
            tracer::follow(trap, program, counter)
        });
        let pid = announced.recv().expect("the program could not be traced");
        Traced { pid, bus: self.bus.clone(), output, segfaults, tracer: Some(tracer) }
    }
}

/// A program that runs in the background. Dropping this kills it.
pub struct Traced {
    pid: Pid,
    bus: SimulatedBus,
    output: [NamedTempFile; 2],
    segfaults: Arc<AtomicU64>,
    tracer: Option<JoinHandle<(ExitStatus, Clock)>>,
}

impl Traced {
    pub fn pid(&self) -> Pid {
        self.pid
    }

    pub fn is_running(&self) -> bool {
        self.tracer.as_ref().is_some_and(|tracer| !tracer.is_finished())
    }

    /// Sends a signal. Those that would stop the program have no effect.
    pub fn signal(&self, signal: Signal) {
        assert!(self.is_running(), "the program has ended: {}", self.stderr());
        kill(self.pid, signal).unwrap();
    }

    pub fn cut_power(&self) {
        self.bus.cut_power();
    }

    /// The bus now. `granted` is what any thread on it holds.
    pub fn report(&self) -> Report {
        let mut report = self.bus.report();
        report.faults.no_permission += self.segfaults.load(Ordering::SeqCst);
        report
    }

    /// The standard output so far.
    pub fn stdout(&self) -> String {
        text_of(&self.output[0])
    }

    /// The standard error so far.
    pub fn stderr(&self) -> String {
        text_of(&self.output[1])
    }

    /// Waits for the program to end, and kills any children that it leaves.
    pub fn wait(mut self) -> Finished {
        let (status, clock) = self.tracer.take().unwrap().join().expect("the tracer failed");
        let (stdout, stderr, report) = (self.stdout(), self.stderr(), self.report());
        Finished { status, stdout, stderr, report, accesses: clock.accesses(), bus_time: clock.bus_time() }
    }
}

impl Drop for Traced {
    fn drop(&mut self) {
        if self.is_running() {
            let _ = kill(self.pid, Signal::SIGKILL);
            let _ = self.tracer.take().map(JoinHandle::join);
        }
    }
}

fn text_of(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&std::fs::read(file).unwrap()).into_owned()
}
