//! Adopting and isolating the cards on one read port.

use super::{
    attempt::{Attempt, Outcome},
    isolation::{Contest, SerialIdentifier, contest},
    numbering::{NumberedCard, Numbering},
    search::{Findings, Search},
    session::Session,
    strays,
    stream::{is_present, read_card},
};
use crate::{
    Code, Error,
    order::Order,
    resource::{Claim, Identifier},
};

/// The cards that have answered so far.
pub struct RollCall<'a, 's, 'p> {
    search: Search<'a>,
    session: &'s mut Session<'p>,
    port: u16,
    cards: Vec<NumberedCard>,
    /// The numbers that keep refused cards out of the contest, so that those behind them can win.
    parked: Vec<u8>,
    refused: Vec<NumberedCard>,
    strays: Vec<Claim>,
    problems: Vec<Error>,
    /// Every card that there is has answered to its number.
    has_all: bool,
}

impl<'a, 's, 'p> RollCall<'a, 's, 'p> {
    pub fn new(search: Search<'a>, session: &'s mut Session<'p>, port: u16) -> Self {
        let (cards, parked, refused, strays, problems, has_all) = Default::default();
        Self { search, session, port, cards, parked, refused, strays, problems, has_all }
    }

    fn is_free(&self, csn: u8) -> bool {
        !self.parked.contains(&csn) && self.cards.iter().all(|card| card.csn != csn)
    }

    /// The cards whose numbers are kept for them.
    fn expected(&self) -> &'a [NumberedCard] {
        self.search.previous.filter(|_| self.search.keep_numbers).map_or(&[], |previous| &previous.cards)
    }

    fn awaited(&self, identifier: Identifier) -> Option<&'a NumberedCard> {
        self.expected()
            .iter()
            .find(|card| card.identifier() == identifier && card.csn != 0 && self.is_free(card.csn))
    }

    fn spare_numbers(&self) -> impl DoubleEndedIterator<Item = u8> {
        (1..=u8::MAX).filter(|&csn| self.is_free(csn) && self.expected().iter().all(|card| card.csn != csn))
    }

    /// Takes the numbered cards as they are, and says whether there were any.
    pub fn adopt(&mut self, quiet: bool) -> bool {
        let previous = self.search.previous.filter(|previous| previous.read_port == self.port);
        let known = previous.map_or(&[][..], |previous| &previous.cards);
        for card in known {
            // A card that stalled gets another chance, unless its devices are in use as they were read.
            let trusted = !card.stalled || self.search.keep_numbers;
            if trusted && self.is_free(card.csn) && is_present(self.session, card) {
                self.cards.push(card.clone());
            }
        }
        if !known.is_empty() && self.cards.len() == known.len() && !self.search.settings.thorough {
            self.has_all = previous.is_some_and(|previous| previous.complete);
            return true;
        }
        if quiet && !self.search.keep_numbers {
            // The last number reads just as a floating bus does.
            for csn in 1..u8::MAX {
                if self.is_free(csn) && self.session.answers(csn) {
                    self.cards.extend(read_card(self.session, csn, None));
                }
            }
        }
        if !self.cards.is_empty() {
            let others: Vec<_> = (1..=u8::MAX).filter(|&csn| self.is_free(csn)).collect();
            self.session.release(others);
        }
        !self.cards.is_empty()
    }

    /// Isolates the cards that have no number. Says whether the search is over.
    pub fn finish(mut self, findings: &mut Findings) -> bool {
        let adopted = self.cards.len();
        let mut winners = Vec::new();
        let mut card_at_fault = false;
        // Each turn uses up a number, or ends the loop.
        let last = loop {
            let contest = if self.has_all { Contest::Silence } else { contest(self.session) };
            let numbered = match contest {
                Contest::Silence | Contest::Noise => false,
                Contest::Winner(bits) if winners.contains(&bits) => {
                    self.complain(bits, "does not take a number")
                }
                Contest::Winner(bits) => {
                    winners.push(bits);
                    self.admit(bits)
                }
                Contest::BadChecksum { bits, steady } => {
                    card_at_fault |= steady;
                    self.examine(bits, steady)
                }
            };
            if !numbered {
                break contest;
            }
        };
        self.session.release(self.parked.iter().copied());
        for card in self.cards.iter().filter(|card| !card.is_whole(&self.search.settings.replacements)) {
            let described: Vec<_> =
                card.devices(card.describe(&self.search.settings.replacements).1).collect();
            self.strays.extend(strays::claims(self.session, card, &described));
        }
        let outcome = match last {
            _ if !self.cards.is_empty() => Outcome::Cards { count: self.cards.len(), adopted },
            _ if !self.problems.is_empty() => Outcome::BadChecksum,
            Contest::Silence => Outcome::Silence,
            _ => Outcome::Noise,
        };
        findings.attempts.push(Attempt { port: self.port, outcome });
        let complete = self.problems.is_empty() && matches!(last, Contest::Silence);
        if !self.cards.is_empty() || !self.problems.is_empty() {
            (findings.problems, findings.refused, findings.strays) =
                (self.problems, self.refused, self.strays);
        }
        if self.cards.is_empty() {
            return card_at_fault;
        }
        findings.isolated = self.cards[adopted..].iter().map(|card| card.csn).collect();
        self.cards.order_by(|card| card.csn);
        findings.numbering = Some(Numbering { read_port: self.port, cards: self.cards, complete });
        true
    }

    /// Numbers and reads the winner of a contest.
    fn admit(&mut self, bits: SerialIdentifier) -> bool {
        let identifier @ Identifier { id, serial } = Identifier::from_bytes(bits);
        if let Some(card) = self.awaited(identifier) {
            self.session.number(card.csn);
            self.cards.push(card.clone());
            return true;
        }
        let Some(csn) = self.spare_numbers().next() else {
            return self.complain(bits, "finds no number left");
        };
        self.session.number(csn);
        let card = read_card(self.session, csn, Some(bits));
        self.cards.extend(card.map(|card| NumberedCard { id, serial, ..card }));
        true
    }

    /// Parks a winner with a wrong checksum, asks it who it is, and takes it if that is allowed.
    fn examine(&mut self, bits: SerialIdentifier, steady: bool) -> bool {
        let Some(place) = self.spare_numbers().rfind(|&csn| csn != u8::MAX) else { return false };
        self.session.number(place);
        self.parked.push(place);
        let card = self.session.answers(place).then(|| read_card(self.session, place, Some(bits))).flatten();
        let Some(card) = card else {
            if steady {
                self.refuse(Identifier::from_bytes(bits), bits);
            }
            return false;
        };
        let accepted = self.spare_numbers().next().filter(|_| self.search.settings.accept_bad_checksum);
        match self.awaited(card.identifier()).map(|known| known.csn).or(accepted) {
            Some(csn) => {
                self.session.number(csn);
                self.parked.pop();
                self.cards.push(NumberedCard { csn, ..card });
            }
            None => {
                self.refuse(card.identifier(), bits);
                self.strays.extend(strays::claims(self.session, &card, &[]));
                self.refused.push(NumberedCard { csn: 0, ..card });
            }
        }
        true
    }

    fn refuse(&mut self, Identifier { id, serial }: Identifier, bits: SerialIdentifier) {
        let ([.., given], [.., right]) = (bits, Identifier::from_bytes(bits).to_bytes());
        let message = format!(
            "card {id} (serial {serial}) answers on read port {:#x} with checksum {given:#04x} in place of \
             {right:#04x}, slowly too, and was left out; `accept_bad_checksum = true` under [isa] takes it",
            self.port
        );
        self.problems.push(Error::new(Code::BadChecksum, message));
    }

    /// Records why the roll call cannot get past a card.
    fn complain(&mut self, bits: SerialIdentifier, fault: &str) -> bool {
        let Identifier { id, serial } = Identifier::from_bytes(bits);
        let message = format!("card {id} (serial {serial}) {fault}, so any cards behind it stay hidden");
        self.problems.push(Error::new(Code::Hardware, message));
        false
    }
}
