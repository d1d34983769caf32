//! What planning makes of a wish.

use super::wish::Wish;
use crate::{Error, protocol::Setting};

/// What is to happen to a device.
#[derive(Clone, Debug)]
pub(super) enum Action {
    /// It is as wished.
    Keep,
    SwitchOff,
    Set(Setting),
    Refuse(Error),
}

#[derive(Clone, Debug)]
pub(super) struct Decision {
    pub wish: Wish,
    pub action: Action,
    /// What is irregular about the new setting.
    pub warning: Option<Error>,
    /// No better plan exists.
    pub proved: bool,
}

impl Decision {
    pub fn new(wish: Wish, action: Action) -> Self {
        Self { wish, action, warning: None, proved: true }
    }

    pub fn refusal(wish: Wish, why: Error) -> Self {
        let why = wish.explain(why);
        Self::new(wish, Action::Refuse(why))
    }
}
