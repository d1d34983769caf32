//! The examination behind `pnpctl doctor`: why is a card not found, or not working?
//!
//! `bus` needs the ports. The other checks need only what the layer reports, so they also serve a caller
//! whom the daemon will not let near the ports.

mod bridge;
mod bus;
mod conflicts;
mod devices;
mod finding;
mod problems;

pub use finding::{Check, Checkup, Level};

use super::{Running, Visit, machine::Setup};
use crate::{
    Code, Error,
    config::Config,
    layer::{Flags, Outcome, Report},
    resource::Claim,
};

/// What the layer knows.
struct Evidence<'a> {
    report: &'a Report,
    claims: &'a [Claim],
    config: &'a Config,
    /// What would become of each device if all were activated now.
    rehearsal: &'a [Outcome],
}

/// The daemon's own examination, as JSON.
pub(super) fn of_daemon(running: &mut Running) -> Result<String, Error> {
    let mut checkup = Checkup::default();
    checkup.add([Check::Daemon.ok("pnpd is running, and made this examination")]);
    checkup.add(match running.setup.load() {
        Err(mistake) => {
            Some(broken_configuration(&mistake, "`pnpctl reload`; the old settings are in force"))
        }
        Ok(on_disk) => has_changed(&on_disk, running.layer.config()).then(|| {
            Check::Configuration.note("the files have changed since pnpd read them", "run `pnpctl reload`")
        }),
    });
    serde_json::to_string(&examine(running, checkup)).map_err(Error::failed)
}

fn has_changed(on_disk: &Config, in_force: &Config) -> bool {
    // A reload leaves [bios] as it is, and warns of that.
    Config { bios: in_force.bios, warnings: in_force.warnings.clone(), ..on_disk.clone() } != *in_force
}

fn broken_configuration(mistake: &Error, sequel: &str) -> finding::Finding {
    Check::Configuration.problem(mistake, format_args!("correct that, and run {sequel}"))
}

impl Visit {
    /// Examines the machine without a daemon.
    pub fn examine(self) -> Checkup {
        let mut checkup = Checkup::default();
        let sequel = "this again: no port is touched until the configuration can be read";
        checkup.add(self.mistake.as_ref().map(|mistake| broken_configuration(mistake, sequel)));
        let locked_out = self.locked_out.clone();
        self.scan(|running| {
            let finding = match locked_out {
                None => {
                    Check::Daemon.ok("pnpd is not running, so pnpctl looked by itself and changed nothing")
                }
                Some(error) if error.code() == Code::BusOwned => Check::Daemon.problem(
                    "a pnpd holds the lock but is not on this bus, so the ISA bus was not scanned",
                    "see `systemctl status pnpd`; add or drop --user if it is on the other bus, or stop it",
                ),
                Some(error) => Check::Daemon
                    .problem(
                        format_args!("the ISA bus was not scanned: {}", problems::split_cure(&error).0),
                        "run `pnpctl doctor` as root",
                    )
                    .if_it(!running.kernel_has_bus()),
            };
            checkup.add([finding]);
            examine(running, checkup)
        })
    }

    /// Examines what the daemon tells everybody, after it has refused to do more.
    pub fn examine_hearsay(self, refusal: &Error, report: &Report, claims: &[Claim]) -> Checkup {
        let mut checkup = Checkup::default();
        let message = format!("pnpd is running, but made no thorough scan: {refusal}");
        checkup.add([Check::Daemon.note(message, "run `pnpctl doctor` as root to see the read ports too")]);
        let sequel = "`pnpctl reload`";
        checkup.add(self.mistake.as_ref().map(|mistake| broken_configuration(mistake, sequel)));
        let evidence = Evidence { report, claims, config: &self.machine.config, rehearsal: &[] };
        let kernel_has_bus =
            report.devices.iter().any(|device| device.card.is_some() && device.protocol == "kernel");
        checkup.add(kernel_has_bus.then(|| bus::owned_by_kernel(report)));
        checkup.add([bus::roster(report)]);
        judge(&evidence, &self.machine.setup, !kernel_has_bus, checkup)
    }
}

fn examine(running: &mut Running, mut checkup: Checkup) -> Checkup {
    running.layer.look();
    let mut report = running.layer.report();
    report.problems.retain(|problem| Some(problem) != running.setup.barred.as_ref());
    bus::examine(running, &report, &mut checkup);
    let rehearsal = running.layer.rehearse_many(&[], Flags::default()).unwrap_or_default();
    let (claims, config) = (running.layer.all_claims(), running.layer.config());
    let evidence = Evidence { report: &report, claims: &claims, config, rehearsal: &rehearsal };
    judge(&evidence, &running.setup, !running.kernel_has_bus(), checkup)
}

/// The checks that need no port.
fn judge(evidence: &Evidence, setup: &Setup, needs_ports: bool, mut checkup: Checkup) -> Checkup {
    checkup.add([match setup.lockdown() {
        None => Check::Lockdown.ok("the kernel is not in lockdown"),
        Some(mode) => Check::Lockdown
            .problem(
                format_args!("the kernel is in lockdown ({mode}), which forbids I/O ports and /dev/mem"),
                "turn Secure Boot off, or boot without `lockdown=`",
            )
            .if_it(needs_ports),
    }]);
    checkup.add(evidence.report.problems.iter().map(problems::finding));
    bridge::examine(setup.bridge(), evidence, &mut checkup);
    conflicts::examine(evidence, &mut checkup);
    devices::examine(evidence, &mut checkup);
    checkup.otherwise(Check::Configuration, "the configuration is valid");
    checkup.otherwise(Check::Host, "what the machine uses is known");
    checkup.concluded()
}
