//! Finding the cards and numbering them.
//!
//! A numbered card stays out of the contest, and answers only on the read port that it was told. So
//! where that port is known, such cards are adopted as they are: it is quick, and some cards answer
//! no other way. Every other number is taken away, and the contest finds the rest.

use super::{
    attempt::{Attempt, Outcome},
    numbering::{NumberedCard, Numbering},
    read_port::{candidates, obstacle},
    roll_call::RollCall,
    session::Session,
};
use crate::{
    Error,
    config::IsaSettings,
    resource::{Claim, Span},
};

/// What is known before a search.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub settings: &'a IsaSettings,
    pub taken: &'a [Claim],
    /// Ports that a device may be on although nothing says so. They are tried last.
    pub doubtful: &'a [Span],
    pub firmware_port: Option<u16>,
    /// How the cards were numbered when last seen.
    pub previous: Option<&'a Numbering>,
    /// Whether those numbers are in use as addresses, so that each card must get its own again.
    pub keep_numbers: bool,
}

/// What a search found.
#[derive(Default)]
pub struct Findings {
    pub numbering: Option<Numbering>,
    /// The numbers that this search gave out.
    pub isolated: Vec<u8>,
    /// The cards that were left out for their checksums.
    pub refused: Vec<NumberedCard>,
    /// What devices hold that are running, but not among those found.
    pub strays: Vec<Claim>,
    pub attempts: Vec<Attempt>,
    pub problems: Vec<Error>,
}

impl Search<'_> {
    pub fn run(self, session: &mut Session) -> Result<Findings, Error> {
        if let Some(findings) = self.where_known(session)? {
            return Ok(findings);
        }
        let kept_port = self.previous.filter(|_| self.keep_numbers).map(|previous| previous.read_port);
        let named: Vec<_> =
            [kept_port, self.settings.read_port, self.firmware_port].into_iter().flatten().collect();
        let mut findings = Findings::default();
        for (port, obstacle) in candidates(&named, self) {
            if let Some(outcome) = obstacle {
                findings.attempts.push(Attempt { port, outcome });
                continue;
            }
            session.listen(port)?;
            session.clear_numbers();
            if RollCall::new(self, session, port).finish(&mut findings) {
                break;
            }
        }
        Ok(findings)
    }

    /// Looks for numbered cards on the ports where some may be.
    fn where_known(self, session: &mut Session) -> Result<Option<Findings>, Error> {
        let previous_port = self.previous.map(|previous| previous.read_port);
        let known = match self.keep_numbers {
            true => [previous_port, None, None],
            false => [self.settings.read_port, previous_port, self.firmware_port],
        };
        let mut findings = Findings::default();
        for port in known.into_iter().flatten() {
            if findings.attempts.iter().any(|attempt| attempt.port == port) {
                continue;
            }
            if let Some(outcome) = obstacle(port, self.settings, self.taken) {
                findings.attempts.push(Attempt { port, outcome });
                continue;
            }
            session.listen(port)?;
            let quiet = session.is_quiet();
            let mut call = RollCall::new(self, session, port);
            if call.adopt(quiet) {
                call.finish(&mut findings);
                return Ok(Some(findings));
            }
            if quiet && self.settings.read_port == Some(port) {
                // The cards are wanted here, wherever they answer now.
                break;
            }
            findings
                .attempts
                .push(Attempt { port, outcome: if quiet { Outcome::Silence } else { Outcome::Noise } });
        }
        Ok(None)
    }
}
