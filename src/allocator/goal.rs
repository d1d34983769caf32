//! What makes one plan better than another.

use super::{Candidate, Rank};
use crate::resource::Priority;

/// What a plan, or a part of one, falls short by. It orders plans once its faults are weighed.
pub(super) type Cost = u128;

/// A way in which a plan can fall short.
#[derive(Clone, Copy)]
pub(super) enum Fault {
    ActiveLeftOut,
    PinnedLeftOut,
    MainLeftOut,
    MainPriority,
    LeftOut,
    Astray,
    Priority,
    IrqDropped,
    IdleMainLeftOut,
    IdleMainPriority,
    IdleLeftOut,
    IdleAstray,
    IdlePriority,
    IdleIrqDropped,
    Moved,
}

pub(super) const FAULTS: usize = Fault::Moved as usize + 1;

/// The faults, worst first.
pub(super) type Order = [Fault; FAULTS];

/// Idle devices get what the wanted ones can spare at no cost.
#[rustfmt::skip]
pub(super) const WANTED_FIRST: Order = {
    use Fault::*;
    [
        ActiveLeftOut, PinnedLeftOut,
        MainLeftOut, MainPriority, LeftOut, Astray, Priority, IrqDropped,
        IdleMainLeftOut, IdleMainPriority, IdleLeftOut, IdleAstray, IdlePriority, IdleIrqDropped,
        Moved,
    ]
};

/// Once every wanted device has a place, an idle main function's place is worth a poorer set.
#[rustfmt::skip]
pub(super) const MAKING_ROOM: Order = {
    use Fault::*;
    [
        ActiveLeftOut, PinnedLeftOut, MainLeftOut, LeftOut,
        IdleMainLeftOut,
        MainPriority, Astray, Priority, IrqDropped,
        IdleMainPriority, IdleLeftOut, IdleAstray, IdlePriority, IdleIrqDropped,
        Moved,
    ]
};

/// How much there is of each fault.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Faults(pub [u16; FAULTS]);

impl Faults {
    pub(super) fn of_leaving_out(who: &Candidate) -> Self {
        Self::default()
            .with(Fault::ActiveLeftOut, (!who.current.is_empty()).into())
            .with(Fault::PinnedLeftOut, (who.rank == Rank::Pinned).into())
            .with(by_rank(who, Fault::MainLeftOut, Fault::IdleMainLeftOut), who.main.into())
            .with(by_rank(who, Fault::LeftOut, Fault::IdleLeftOut), 1)
    }

    /// The faults of a set, taken to be a move, and not where the driver expects it, until shown otherwise.
    pub(super) fn of_placing(who: &Candidate, priority: Priority, dropped_irqs: u16) -> Self {
        let poorer = if who.main {
            by_rank(who, Fault::MainPriority, Fault::IdleMainPriority)
        } else {
            by_rank(who, Fault::Priority, Fault::IdlePriority)
        };
        Self::default()
            .with(poorer, priority as u16)
            .with(by_rank(who, Fault::Astray, Fault::IdleAstray), who.follows.is_some().into())
            .with(by_rank(who, Fault::IrqDropped, Fault::IdleIrqDropped), dropped_irqs)
            .with(Fault::Moved, (!who.current.is_empty()).into())
    }

    pub(super) fn staying(self) -> Self {
        self.with(Fault::Moved, 0)
    }

    pub(super) fn following(self) -> Self {
        self.with(Fault::Astray, 0).with(Fault::IdleAstray, 0)
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|fault| self.0[fault] + other.0[fault]))
    }

    /// No worse in any respect, and so in either order.
    pub(super) fn are_within(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(mine, theirs)| mine <= theirs)
    }

    fn with(mut self, fault: Fault, amount: u16) -> Self {
        self.0[fault as usize] = amount;
        self
    }
}

fn by_rank(who: &Candidate, wanted: Fault, idle: Fault) -> Fault {
    if who.rank == Rank::Idle { idle } else { wanted }
}

/// Weights under which one of a fault outweighs all that there can be of the lesser ones.
pub(super) struct Weights {
    each: [Cost; FAULTS],
    /// False if there are so many devices that the least faults had to be given no weight.
    pub complete: bool,
}

impl Weights {
    /// `most` is how much of each fault a whole plan can have.
    pub(super) fn new(order: &Order, most: &[Cost; FAULTS]) -> Self {
        let mut weights = Self { each: [0; FAULTS], complete: true };
        let mut range: Cost = 1;
        for &fault in order {
            let radix = most[fault as usize] + 1;
            let Some(wider) = range.checked_mul(radix).filter(|&wider| wider < Cost::MAX / 4) else {
                return Self { complete: false, ..weights };
            };
            range = wider;
            weights.each.iter_mut().for_each(|weight| *weight *= radix);
            weights.each[fault as usize] = 1;
        }
        weights
    }

    pub(super) fn cost(&self, faults: &Faults) -> Cost {
        self.each.iter().zip(faults.0).map(|(weight, amount)| weight * Cost::from(amount)).sum()
    }
}
