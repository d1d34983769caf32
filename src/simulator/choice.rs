//! The `[[choice]]` tables of a machine file: what pnpd remembers of this boot.
//!
//! They are not `[[device]]` entries, because they follow other rules: a saved choice gives way when it no
//! longer fits, and one made by hand outlasts an entry.

use serde::{Deserialize, Serialize};

use crate::{
    config::Choice,
    input::Number,
    resource::EisaId,
    store::{Boot, DeviceKey, InForce, Saved},
};

/// One choice for one device.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChoiceDescription {
    id: EisaId,
    card: Option<EisaId>,
    #[serde(default, deserialize_with = "super::forms::serial")]
    serial: Option<Number<u32>>,
    index: Option<Number<u8>>,
    nth: Option<Number<u32>>,
    state: ChoiceState,
    #[serde(default)]
    asks: Choice,
    despite: Option<Choice>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum ChoiceState {
    /// It was saved before this boot.
    Saved,
    /// pnpd carried it out by itself.
    Applied,
    /// pnpd carried it out for a user.
    ByHand,
}

impl ChoiceDescription {
    /// The choices of a boot.
    pub fn captured(boot: &Boot) -> Vec<Self> {
        let describe = |DeviceKey { id, card, serial, index, nth }, state, asks: &Choice| {
            let (serial, index, nth) =
                (serial.map(Number), index.map(Number), (nth != 1).then_some(Number(nth)));
            Self { id, card, serial, index, nth, state, asks: asks.clone(), despite: None }
        };
        let saved = boot.saved.iter().map(|saved| describe(saved.device, ChoiceState::Saved, &saved.choice));
        let in_force = boot.in_force.iter().map(|record| {
            let state = if record.by_hand { ChoiceState::ByHand } else { ChoiceState::Applied };
            Self { despite: record.despite.clone(), ..describe(record.device, state, &record.choice) }
        });
        saved.chain(in_force).collect()
    }

    pub(super) fn mistake(&self) -> Option<String> {
        self.asks.check().err().map(|why| format!("[[choice]] {}: {why}", self.id))
    }

    /// The boot that has these choices.
    pub fn boot(choices: Vec<Self>) -> Boot {
        let mut boot = Boot::default();
        for Self { id, card, serial, index, nth, state, asks: choice, despite } in choices {
            let (serial, index) = (serial.map(|serial| serial.0), index.map(|index| index.0));
            let device = DeviceKey { id, card, serial, index, nth: nth.map_or(1, |nth| nth.0) };
            match state {
                ChoiceState::Saved => boot.saved.push(Saved { device, choice }),
                _ => boot.in_force.push(InForce {
                    device,
                    choice,
                    resources: Vec::new(),
                    by_hand: state == ChoiceState::ByHand,
                    despite,
                }),
            }
        }
        boot
    }
}
