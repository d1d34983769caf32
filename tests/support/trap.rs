//! Runs an unmodified program on a simulated ISA bus, so that its real `ioperm`, `in` and `out` are tested.
//!
//! The program runs under ptrace. Its `ioperm` and `iopl` calls never reach the kernel, so each `in`
//! and `out` faults, and is carried out here. As in Linux, rights belong to a thread and pass to the
//! threads and children that it starts. The harness runs on x86-64; the program may be a 32-bit one.

#![allow(dead_code, reason = "each binary that includes this file uses a part of it")]

use std::{
    collections::{BTreeMap, BTreeSet},
    io::Write,
    os::unix::process::ExitStatusExt,
    process::{Command, ExitStatus, Stdio},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
        mpsc,
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use nix::{
    errno::Errno,
    libc::{self, user_regs_struct},
    sched::{CpuSet, sched_getcpu, sched_setaffinity},
    sys::{
        ptrace::{self, AddressType, Options},
        signal::{Signal, kill},
        wait::{WaitPidFlag, WaitStatus, waitpid},
    },
    unistd::Pid,
};
use pnpd::internals::{
    hardware::Ports,
    simulator::isa::{Report, SimulatedBus},
};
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
            let program = start(gate);
            announce.send(program).unwrap();
            let (tasks, clock) = (BTreeMap::from([(program, BTreeSet::new())]), Clock::new());
            Tracer { trap, program, tasks, early: BTreeSet::new(), segfaults: counter, clock }.run()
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

/// Starts the shell, attaches to it, and opens the gate.
#[expect(clippy::zombie_processes, reason = "the tracer's waitpid reaps it")]
fn start(mut gate: Command) -> Pid {
    // Sharing a core with the program keeps the cost of a trap low and steady.
    let mut core = CpuSet::new();
    core.set(sched_getcpu().unwrap()).unwrap();
    sched_setaffinity(Pid::from_raw(0), &core).unwrap();

    let mut child = gate.spawn().expect("/bin/sh");
    let pid = Pid::from_raw(child.id().try_into().unwrap());
    let offspring = Options::PTRACE_O_TRACECLONE | Options::PTRACE_O_TRACEFORK | Options::PTRACE_O_TRACEVFORK;
    let options = offspring | Options::PTRACE_O_TRACESYSGOOD | Options::PTRACE_O_EXITKILL;
    ptrace::seize(pid, options).expect("ptrace must be allowed");
    ptrace::interrupt(pid).unwrap();
    child.stdin.take().unwrap().write_all(b"\n").unwrap();
    pid
}

struct Tracer {
    trap: Trap,
    program: Pid,
    /// The ports that each thread may use.
    tasks: BTreeMap<Pid, BTreeSet<u16>>,
    /// New threads that stopped before their parents said whose they are.
    early: BTreeSet<Pid>,
    segfaults: Arc<AtomicU64>,
    clock: Clock,
}

impl Tracer {
    fn run(mut self) -> (ExitStatus, Clock) {
        let mut status = None;
        loop {
            // Other threads of this process have programs of their own.
            let event = match waitpid(None, Some(WaitPidFlag::__WALL | WaitPidFlag::__WNOTHREAD)) {
                Err(Errno::ECHILD) => return (status.expect("the program's end"), self.clock),
                Err(Errno::EINTR) => continue,
                event => event.expect("waitpid"),
            };
            self.clock.stop();
            let ended = match event {
                WaitStatus::Exited(task, code) => Some((task, code << 8)),
                WaitStatus::Signaled(task, signal, _) => Some((task, signal as i32)),
                _ => None,
            };
            if let Some((task, raw)) = ended {
                self.early.remove(&task);
                self.tasks.remove(&task).into_iter().flatten().for_each(|port| self.trap.bus.revoke(port));
                status = status.or((task == self.program).then(|| ExitStatus::from_raw(raw)));
            } else if let Err(errno) = self.serve(event) {
                assert_eq!(errno, Errno::ESRCH, "only a thread that was just killed may be out of reach");
            }
            for &orphan in self.tasks.keys().chain(&self.early).filter(|_| status.is_some()) {
                let _ = kill(orphan, Signal::SIGKILL);
            }
        }
    }

    fn serve(&mut self, event: WaitStatus) -> nix::Result<()> {
        use libc::{PTRACE_EVENT_CLONE, PTRACE_EVENT_FORK, PTRACE_EVENT_VFORK};
        let task = event.pid().unwrap();
        if !self.tasks.contains_key(&task) {
            self.early.insert(task);
            return Ok(());
        }
        let mut deliver = None;
        match event {
            WaitStatus::PtraceSyscall(_) => self.system_call(task)?,
            WaitStatus::PtraceEvent(_, _, PTRACE_EVENT_CLONE | PTRACE_EVENT_FORK | PTRACE_EVENT_VFORK) => {
                let child = Pid::from_raw(ptrace::getevent(task)?.try_into().unwrap());
                let rights = self.tasks[&task].clone();
                rights.iter().for_each(|&port| self.trap.bus.grant(port).unwrap());
                self.tasks.insert(child, rights);
                if self.early.remove(&child) {
                    ptrace::syscall(child, None)?;
                }
            }
            WaitStatus::Stopped(_, Signal::SIGSEGV) if self.port_access(task)? => {}
            WaitStatus::Stopped(_, signal) => deliver = Some(signal),
            _ => {}
        }
        // On a shared core the program may run before this call returns.
        self.clock.resume();
        ptrace::syscall(task, deliver)
    }

    /// Answers `ioperm` and `iopl`. A call whose number is taken away is skipped.
    fn system_call(&mut self, task: Pid) -> nix::Result<()> {
        const COMPATIBILITY_MODE: u64 = 0x23;
        self.clock.note_system_call();
        let registers @ user_regs_struct { rbx, rcx, rdx, rdi, rsi, .. } = ptrace::getregs(task)?;
        let on = rdx & 0xffff_ffff != 0;
        let result = match (registers.cs == COMPATIBILITY_MODE, registers.orig_rax) {
            (false, 173) => self.ioperm(task, rdi, rsi, on),
            (true, 101) => self.ioperm(task, rbx & 0xffff_ffff, rcx & 0xffff_ffff, on),
            (false, 172) | (true, 110) if !self.trap.allows_iopl => Err(Errno::EPERM),
            (false, 172) => self.ioperm(task, 0, 0x10000, rdi & 3 == 3),
            (true, 110) => self.ioperm(task, 0, 0x10000, rbx & 3 == 3),
            _ => return Ok(()),
        };
        let rax = result.map_or_else(|errno| (-(errno as i64)).cast_unsigned(), |()| 0);
        ptrace::setregs(task, user_regs_struct { orig_rax: u64::MAX, rax, ..registers })
    }

    fn ioperm(&mut self, task: Pid, first: u64, count: u64, on: bool) -> Result<(), Errno> {
        if let Some(errno) = self.trap.refusal.filter(|&errno| on || errno == Errno::ENOSYS) {
            return Err(errno);
        }
        let last = count.checked_sub(1).and_then(|more| u16::try_from(first.checked_add(more)?).ok());
        let (first, last) = u16::try_from(first).ok().zip(last).ok_or(Errno::EINVAL)?;
        let rights = self.tasks.entry(task).or_default();
        for port in first..=last {
            if on && !rights.contains(&port) {
                self.trap.bus.grant(port).map_err(|_| Errno::EPERM)?;
                rights.insert(port);
            } else if !on && rights.remove(&port) {
                self.trap.bus.revoke(port);
            }
        }
        Ok(())
    }

    /// Carries out the `in` or `out` that faulted. False if it was none, or the thread had no right to it.
    fn port_access(&mut self, task: Pid) -> nix::Result<bool> {
        let mut registers = ptrace::getregs(task)?;
        let Ok(text) = ptrace::read(task, registers.rip as AddressType) else { return Ok(false) };
        let (prefixed, opcode, immediate) = match text.to_le_bytes() {
            [0x66, opcode, immediate, ..] => (true, opcode, immediate),
            [opcode, immediate, ..] => (false, opcode, immediate),
        };
        if opcode & 0xf4 != 0xe4 {
            return Ok(false);
        }
        let (wide, writes, port_in_dx) = (opcode & 1 != 0, opcode & 2 != 0, opcode & 8 != 0);
        let width = if wide { 4 >> u8::from(prefixed) } else { 1 };
        let port = if port_in_dx { (registers.rdx & 0xffff) as u16 } else { immediate.into() };
        if (port..=u16::MAX).take(width).filter(|port| self.tasks[&task].contains(port)).count() < width {
            self.segfaults.fetch_add(1, Ordering::SeqCst);
            return Ok(false);
        }
        if self.trap.kill_after == Some(self.clock.accesses()) {
            return kill(task, Signal::SIGKILL).map(|()| true);
        }
        self.trap.bus.wait(self.clock.note_access());
        let mut value = registers.rax.to_le_bytes();
        if writes {
            self.trap.bus.write_wide(port, &value[..width]);
        } else {
            self.trap.bus.read_wide(port, &mut value[..width]);
            registers.rax = u64::from_le_bytes(value) & if width == 4 { 0xffff_ffff } else { u64::MAX };
        }
        registers.rip += u64::from(prefixed) + if port_in_dx { 1 } else { 2 };
        ptrace::setregs(task, registers).map(|()| true)
    }
}

/// Times the program while it runs, leaving out the time that the tracer takes.
struct Clock {
    resumed: Instant,
    /// How long it ran before the present stop, and since its last access.
    last_run: Duration,
    since_access: Duration,
    system_call_stops: u32,
    quickest_system_call_stop: Duration,
    /// For each access, how long the program ran before it, and how often it was stopped for system calls.
    gaps: Vec<(Duration, u32)>,
}

impl Clock {
    fn new() -> Self {
        Self {
            resumed: Instant::now(),
            last_run: Duration::ZERO,
            since_access: Duration::ZERO,
            system_call_stops: 0,
            quickest_system_call_stop: Duration::MAX,
            gaps: Vec::new(),
        }
    }

    fn stop(&mut self) {
        self.last_run = self.resumed.elapsed();
        self.since_access += self.last_run;
        self.resume();
    }

    fn resume(&mut self) {
        self.resumed = Instant::now();
    }

    fn note_system_call(&mut self) {
        self.system_call_stops += 1;
        self.quickest_system_call_stop = self.quickest_system_call_stop.min(self.last_run);
    }

    /// Returns the time since the access before.
    fn note_access(&mut self) -> Duration {
        let gap = std::mem::take(&mut self.since_access);
        self.gaps.push((gap, std::mem::take(&mut self.system_call_stops)));
        gap
    }

    fn accesses(&self) -> u64 {
        self.gaps.len() as u64
    }

    /// Most accesses follow the one before at once, so a short gap is the cost of a trap and no more.
    fn bus_time(&self) -> Duration {
        let mut sorted: Vec<_> = self.gaps.iter().map(|&(gap, _)| gap).collect();
        sorted.sort();
        let Some(&trap) = sorted.get(sorted.len() / 4) else { return Duration::ZERO };
        let own = |&(gap, stops): &(Duration, u32)| {
            gap.saturating_sub(trap.saturating_add(self.quickest_system_call_stop.saturating_mul(stops)))
        };
        let waits: Duration = self.gaps.iter().skip(1).map(own).filter(|&wait| wait > trap / 2).sum();
        waits + Duration::from_micros(self.accesses())
    }
}
