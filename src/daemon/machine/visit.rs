//! `pnpctl` on a machine without a daemon. It leaves no state behind, so the daemon's first start is still
//! the first of this boot.

use super::Machine;
use crate::{
    Code, Error,
    daemon::{MachineArguments, Running, undisturbed},
};

/// A machine that is to be looked at and not changed.
pub struct Visit {
    pub(in crate::daemon) machine: Machine,
    /// What is wrong with the configuration. The machine has the defaults then.
    pub(in crate::daemon) mistake: Option<Error>,
    /// Why the lock could not be taken.
    pub(in crate::daemon) locked_out: Option<Error>,
}

impl Visit {
    /// Reads the files, and takes the lock if it can be had.
    pub fn begin(arguments: &MachineArguments) -> Result<Self, Error> {
        let mut visit = Self::from_afar(arguments)?;
        visit.locked_out = visit.machine.setup.lock().err();
        Ok(visit)
    }

    /// Only reads the files.
    pub fn from_afar(arguments: &MachineArguments) -> Result<Self, Error> {
        let mut machine = Machine::unconfigured(arguments, None)?;
        machine.setup.is_visit = true;
        let mistake = machine.setup.load().map(|config| machine.config = config).err();
        let locked_out = Some(Error::new(Code::BusOwned, "the daemon has the lock"));
        Ok(Self { machine, mistake, locked_out })
    }

    /// Whether a pnpd holds the lock.
    pub fn meets_daemon(&self) -> bool {
        self.locked_out.as_ref().is_some_and(|error| error.code() == Code::BusOwned)
    }

    /// Scans, and hands the result to `work`. No port is touched without the lock, nor without the
    /// configuration, which may reserve some for good reason.
    pub(in crate::daemon) fn scan<T>(mut self, work: impl FnOnce(&mut Running) -> T) -> T {
        self.machine.setup.barred = self.mistake.or(self.locked_out);
        self.machine.config.bios.ports &= self.machine.setup.barred.is_none();
        undisturbed(|| work(&mut Running::scan(self.machine)))
    }
}
