//! The thread that stands in for the kernel and the bus.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::Write,
    os::unix::process::ExitStatusExt,
    process::{Command, ExitStatus},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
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
use pnpd::internals::hardware::Ports;

use super::{Trap, clock::Clock};

/// Starts the shell, attaches to it, and opens the gate.
#[expect(clippy::zombie_processes, reason = "the tracer's waitpid reaps it")]
pub fn start(mut gate: Command) -> Pid {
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

/// Serves the program and its offspring until all have ended. `segfaults` counts accesses without a right.
pub fn follow(trap: Trap, program: Pid, segfaults: Arc<AtomicU64>) -> (ExitStatus, Clock) {
    let tasks = BTreeMap::from([(program, BTreeSet::new())]);
    Tracer { trap, program, tasks, early: BTreeSet::new(), segfaults, clock: Clock::new() }.run()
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
