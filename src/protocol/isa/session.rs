//! One visit to the cards: from the key to Wait for Key, with port rights for just that long.

use std::time::Duration;

use super::registers::{
    ADDRESS_PORT, CARD_SELECT_NUMBER, CLEAR_NUMBERS, CONFIG_CONTROL, FLOATING, SET_READ_PORT, WAIT_FOR_KEY,
    WAKE, WRITE_PORT,
};
use crate::{Error, hardware::Ports, resource::lfsr_step};

const KEY_START: u8 = 0x6a;
const KEY_LENGTH: usize = 32;

/// How much time the cards are given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// The delays that the specification asks for, and no others.
    Specified,
    /// Linux's further delays too, which some cards have come to need.
    Linux,
}

/// Access to the cards' registers. Dropping it leaves every card in Wait for Key.
pub struct Session<'a> {
    ports: &'a mut dyn Ports,
    read_port: Option<u16>,
    pub pace: Pace,
}

impl<'a> Session<'a> {
    /// Sends the initiation key (§3.2), after which every card sleeps, whatever state it was left in.
    pub fn open(ports: &'a mut dyn Ports, pace: Pace, read_port: Option<u16>) -> Result<Self, Error> {
        grant_all(ports, &[ADDRESS_PORT, WRITE_PORT].into_iter().chain(read_port).collect::<Vec<_>>())?;
        let mut session = Self { ports, read_port, pace };
        session.write(CONFIG_CONTROL, WAIT_FOR_KEY);
        session.linger(1000);
        let key = std::iter::successors(Some(KEY_START), |&value| Some(lfsr_step(value, false)));
        for value in [0, 0].into_iter().chain(key.take(KEY_LENGTH)) {
            session.ports.write(ADDRESS_PORT, value);
        }
        Ok(session)
    }

    /// Reads from `port` from now on. The cards are not told.
    pub fn listen(&mut self, port: u16) -> Result<(), Error> {
        self.ports.grant(port)?;
        if let Some(old) = self.read_port.replace(port) {
            self.ports.revoke(old);
        }
        Ok(())
    }

    pub fn wait(&mut self, microseconds: u64) {
        self.ports.wait(Duration::from_micros(microseconds));
    }

    /// A delay that only Linux's pace has.
    pub fn linger(&mut self, microseconds: u64) {
        if self.pace == Pace::Linux {
            self.wait(microseconds);
        }
    }

    pub fn select(&mut self, register: u8) {
        self.ports.write(ADDRESS_PORT, register);
        self.linger(20);
    }

    pub fn read_selected(&mut self) -> u8 {
        self.read_port.map_or(FLOATING, |port| self.ports.read(port))
    }

    pub fn read(&mut self, register: u8) -> u8 {
        self.select(register);
        self.read_selected()
    }

    pub fn write(&mut self, register: u8, value: u8) {
        self.select(register);
        self.ports.write(WRITE_PORT, value);
    }

    /// Wakes the card with this number, and puts the others to sleep.
    pub fn wake(&mut self, csn: u8) {
        self.write(WAKE, csn);
    }

    /// Wakes the cards that have no number, and tells them the read port: only then do they take it (§4.4).
    pub fn wake_unnumbered(&mut self) {
        self.wake(0);
        if let Some(port) = self.read_port {
            self.write(SET_READ_PORT, (port >> 2).to_le_bytes()[0]);
            self.linger(1100);
        }
    }

    /// Gives the card that is awake a number.
    pub fn number(&mut self, csn: u8) {
        self.write(CARD_SELECT_NUMBER, csn);
        self.linger(250);
    }

    /// Whether a card answers to this number on the read port.
    pub fn answers(&mut self, csn: u8) -> bool {
        self.wake(csn);
        self.read(CARD_SELECT_NUMBER) == csn
    }

    /// Whether nothing but cards drives the read port.
    pub fn is_quiet(&mut self) -> bool {
        // No card answers to the last number, or one answers just as a floating bus does.
        self.answers(FLOATING)
    }

    /// Takes every card's number away. Their devices keep running.
    pub fn clear_numbers(&mut self) {
        self.write(CONFIG_CONTROL, CLEAR_NUMBERS);
        self.linger(2000);
    }

    /// Takes these numbers away from whichever cards have them, on whatever read port.
    pub fn release(&mut self, numbers: impl IntoIterator<Item = u8>) {
        let mut last = None;
        for csn in numbers {
            self.wake(csn);
            self.write(CARD_SELECT_NUMBER, 0);
            last = Some(csn);
        }
        // Only a sleeping card is sure to join the next contest.
        if let Some(csn) = last {
            self.wake(csn);
        }
    }

    /// Lends `work` the means to read further ports, with rights for just that long.
    pub fn with_ports<T>(&mut self, ports: &[u16], work: impl FnOnce(&mut Self) -> T) -> Result<T, Error> {
        grant_all(self.ports, ports)?;
        let result = work(self);
        ports.iter().for_each(|&port| self.ports.revoke(port));
        Ok(result)
    }

    /// Reads one of the ports of [`with_ports`](Self::with_ports).
    pub fn read_port(&mut self, port: u16) -> u8 {
        self.ports.read(port)
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        self.write(CONFIG_CONTROL, WAIT_FOR_KEY);
        for port in [ADDRESS_PORT, WRITE_PORT].into_iter().chain(self.read_port) {
            self.ports.revoke(port);
        }
    }
}

/// Gets every grant, or none.
fn grant_all(ports: &mut dyn Ports, wanted: &[u16]) -> Result<(), Error> {
    for (granted, &port) in wanted.iter().enumerate() {
        if let Err(error) = ports.grant(port) {
            wanted[..granted].iter().for_each(|&port| ports.revoke(port));
            return Err(error);
        }
    }
    Ok(())
}
