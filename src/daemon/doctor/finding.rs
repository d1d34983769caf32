//! What an examination comes to. This is the JSON of `pnpctl doctor`.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::{
    order::Order,
    protocol::isa::{Attempt, Diagnosis},
    resource::{Address, Span},
};

/// The result of an examination.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Checkup {
    /// No finding is a problem.
    pub healthy: bool,
    /// In the order of their checks.
    pub findings: Vec<Finding>,
    /// The read ports of the ordinary scan.
    pub read_ports: Vec<Attempt>,
    /// What the thorough scan saw; `None` if there was none.
    pub thorough: Option<Diagnosis>,
    /// The bridge's windows, if they are known.
    pub windows: Option<Vec<Span>>,
}

/// One thing that was found, good or bad.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    /// What was looked at.
    pub check: Check,
    /// How much it matters.
    pub level: Level,
    /// The card or device that it is about.
    pub subject: Option<Address>,
    /// What was seen.
    pub message: String,
    /// Further lines of that.
    pub details: Vec<String>,
    /// What to do next; `None` only where all is well.
    pub advice: Option<String>,
}

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// As it should be.
    Ok,
    /// Worth knowing, and perhaps intended.
    Note,
    /// Something does not work, or could not be examined.
    Problem,
}

/// What was looked at, from the machine down to the drivers: an earlier problem often causes the later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Check {
    /// Whether pnpd runs, and its files.
    Daemon,
    /// The settings.
    Configuration,
    /// The kernel's lockdown.
    Lockdown,
    /// `ioperm`.
    PortAccess,
    /// Who drives the cards.
    BusOwner,
    /// What the machine uses.
    Host,
    /// The PnP BIOS.
    Firmware,
    /// The windows of an LPC controller.
    Bridge,
    /// The search for a read port.
    ReadPort,
    /// Which cards answer.
    Scan,
    /// What cards and nodes say about themselves.
    ResourceData,
    /// Active devices that are in each other's way.
    Conflict,
    /// Devices that are off, or not at their best.
    Device,
    /// Kernel drivers.
    Driver,
}

impl Check {
    /// All is well.
    pub(super) fn ok(self, message: impl Display) -> Finding {
        Finding { advice: None, ..self.finding(Level::Ok, message, "") }
    }

    pub(super) fn note(self, message: impl Display, advice: impl Display) -> Finding {
        self.finding(Level::Note, message, advice)
    }

    pub(super) fn problem(self, message: impl Display, advice: impl Display) -> Finding {
        self.finding(Level::Problem, message, advice)
    }

    fn finding(self, level: Level, message: impl Display, advice: impl Display) -> Finding {
        Finding::new(self, level, &message.to_string(), advice.to_string())
    }
}

impl Finding {
    fn new(check: Check, level: Level, text: &str, advice: String) -> Self {
        let mut lines = text.lines().map(String::from);
        let (message, details) = (lines.next().unwrap_or_default(), lines.collect());
        Self { check, level, subject: None, message, details, advice: Some(advice) }
    }

    pub(super) fn about(self, subject: Address) -> Self {
        Self { subject: Some(subject), ..self }
    }

    /// A problem, but only a note unless it `matters`.
    pub(super) fn if_it(self, matters: bool) -> Self {
        if matters { self } else { Self { level: Level::Note, ..self } }
    }
}

impl Checkup {
    pub(super) fn add(&mut self, findings: impl IntoIterator<Item = Finding>) {
        for finding in findings {
            if !self.findings.contains(&finding) {
                self.findings.push(finding);
            }
        }
    }

    /// Adds that all is well with `check`, unless something has been said about it.
    pub(super) fn otherwise(&mut self, check: Check, message: &str) {
        if !self.mentions(check) {
            self.findings.push(check.ok(message));
        }
    }

    pub(super) fn mentions(&self, check: Check) -> bool {
        self.findings.iter().any(|finding| finding.check == check)
    }

    pub(super) fn concluded(mut self) -> Self {
        self.findings.order_by(|finding| finding.check);
        self.healthy = self.findings.iter().all(|finding| finding.level != Level::Problem);
        self
    }
}
