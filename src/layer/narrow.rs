//! Cuts a device's configurations down to those that a user's choice allows.

use crate::{
    Code, Error,
    config::{Choice, Pin},
    input::Number,
    order::Order,
    resource::{Bases, Configuration, Descriptor, Kind, MemoryForm, MemoryRange, Span},
};

/// What isapnp assumed where nothing gives a size.
const UNDECLARED_PORTS: u64 = 8;
const UNDECLARED_MEMORY: u64 = 0x2000;

/// The configurations that fit `choice`, each offering nothing but the chosen values.
///
/// With `unlisted`, those that depart least from what the device offers.
pub(super) fn narrow(configurations: &[Configuration], choice: &Choice) -> Result<Vec<Configuration>, Error> {
    let eligible: Vec<_> = configurations
        .iter()
        .filter(|set| choice.option.is_none_or(|Number(number)| set.set == number))
        .collect();
    let fitted = eligible.iter().map(|set| fit(set, choice)).collect::<Result<Vec<_>, _>>()?;
    match fitted.iter().map(|(_, departures)| *departures).min() {
        None => Err(no_such_option(configurations, choice)),
        Some(1..) if !choice.unlisted => Err(Error::new(
            Code::NotOffered,
            format!("{} (`unlisted` overrides)", not_offered(&eligible, choice)),
        )),
        Some(fewest) => {
            Ok(fitted.into_iter().filter(|(_, count)| *count == fewest).map(|(set, _)| set).collect())
        }
    }
}

/// The range that a value takes in a register which the device does not declare.
pub(super) fn sized(kind: Kind, span: Span) -> Option<Span> {
    match (kind, span.length()) {
        (Kind::Io, 1) => Span::with_length(span.first(), UNDECLARED_PORTS),
        (Kind::Mem, 1) => Span::with_length(span.first(), UNDECLARED_MEMORY),
        _ => Some(span),
    }
}

fn allows(descriptor: Option<&Descriptor>, pin: Pin) -> bool {
    match pin {
        Pin::Any => true,
        Pin::Off => descriptor.is_none_or(|descriptor| descriptor.is_null() || descriptor.is_optional()),
        Pin::At(span) => descriptor.is_some_and(|descriptor| descriptor.offers(span.first())),
    }
}

/// The configuration with the choice forced into it, and how many values it did not offer.
fn fit(original: &Configuration, choice: &Choice) -> Result<(Configuration, usize), Error> {
    let listed = Kind::ALL.map(|kind| choice.pins(kind).len());
    let mut choice = choice.clone();
    let mut departures = move_ties_together(original, choice.pins_mut(Kind::Io));
    if choice.exact {
        for (kind, listed) in Kind::ALL.into_iter().zip(listed) {
            let pins = choice.pins_mut(kind);
            pins.resize(kind.registers(), Pin::Off);
            pins.iter_mut().skip(listed).filter(|pin| **pin == Pin::Any).for_each(|pin| *pin = Pin::Off);
        }
    }
    let mut set = original.clone();
    for (kind, index, pin) in choice.pinned() {
        departures += usize::from(!allows(original.descriptor(kind, index), pin));
        if let Pin::At(_) = pin {
            let filler = Descriptor::exactly(kind, Span::single(0)).map(Descriptor::nulled);
            let missing = (0..=index).filter(|&index| set.descriptor(kind, index).is_none()).count();
            set.descriptors.extend(std::iter::repeat_n(filler, missing).flatten());
        }
        let slot =
            set.descriptors.iter_mut().filter(|descriptor| descriptor.kind() == kind).nth(index as usize);
        match (slot, pin) {
            (Some(slot), Pin::At(span)) => *slot = pin_to(*slot, span)?,
            (Some(slot), _) => *slot = slot.nulled(),
            (None, _) => {}
        }
    }
    Ok((set, departures))
}

fn pin_to(descriptor: Descriptor, asked: Span) -> Result<Descriptor, Error> {
    let kind = descriptor.kind();
    let span = Span::with_length(asked.first(), descriptor.length()).or_else(|| sized(kind, asked));
    let has_bits = |span: &Span| match descriptor {
        Descriptor::Memory(MemoryRange { form: MemoryForm::Bits24, .. }) => span.first() & !0xff_ff00 == 0,
        _ => true,
    };
    span.filter(has_bits).and_then(|span| descriptor.narrowed(span)).ok_or_else(|| {
        let (noun, value) = (kind.noun(), kind.value_text(asked.first()));
        Error::new(
            Code::NotOffered,
            format!("{noun} {value} is not offered, and does not fit the device's registers"),
        )
    })
}

/// Where one of several tied port ranges is pinned, pins the others alike. Returns how many disagree.
fn move_ties_together(set: &Configuration, pins: &mut Vec<Pin>) -> usize {
    let ports: Vec<_> =
        set.descriptors.iter().filter(|descriptor| descriptor.kind() == Kind::Io).enumerate().collect();
    let lowest = |descriptor: &Descriptor| descriptor.lowest().unwrap_or(0);
    pins.resize(pins.len().max(ports.len()), Pin::Any);
    let mut disagreeing = 0;
    for group in ports.chunk_by(|_, (_, next)| next.is_tied()) {
        let shift = group.iter().find_map(|&(index, descriptor)| match pins[index] {
            Pin::At(span) => Some(span.first().wrapping_sub(lowest(descriptor))),
            _ => None,
        });
        let Some(shift) = shift else { continue };
        for &(index, descriptor) in group {
            let base = lowest(descriptor).wrapping_add(shift);
            match pins[index] {
                Pin::Any => pins[index] = Pin::At(Span::single(base)),
                Pin::At(span) if span.first() == base => {}
                _ => disagreeing += 1,
            }
        }
    }
    disagreeing
}

fn no_such_option(configurations: &[Configuration], choice: &Choice) -> Error {
    let Number(asked) = choice.option.unwrap_or_default();
    let has = match configurations.last().map_or(0, |set| set.set) {
        0 => "the device has none, so use `auto`".into(),
        1 => "the device has only set 1".into(),
        last => format!("the device has sets 1 to {last}"),
    };
    Error::new(Code::NoSuchOption, format!("there is no dependent set {asked}; {has}"))
}

/// Which values none of `sets` offers, and what they offer there.
pub(super) fn not_offered(sets: &[&Configuration], choice: &Choice) -> String {
    let nowhere = |&(kind, index, pin): &_| !sets.iter().any(|set| allows(set.descriptor(kind, index), pin));
    let offerer = choice.option.map_or("the device".into(), |Number(set)| format!("set {set}"));
    let complaint = |(kind, index, pin): (Kind, u32, Pin)| match pin {
        Pin::At(span) => {
            let (noun, value, offers) =
                (kind.noun(), kind.value_text(span.first()), offers(sets, kind, index));
            format!("{noun} {value} is not offered; for {kind}{index} {offerer} offers {offers}")
        }
        _ => format!("{offerer} does not offer to go without {kind}{index}"),
    };
    let complaints =
        choice.pinned().filter(nowhere).map(complaint).reduce(|all, next| format!("{all}; {next}"));
    complaints.unwrap_or_else(|| format!("{offerer} offers each of these values, but not all together"))
}

/// `IRQ 5, 7`, `0x220, 0x240-0x280 in steps of 0x20` or `nothing`.
fn offers(sets: &[&Configuration], kind: Kind, index: u32) -> String {
    let descriptors = || sets.iter().filter_map(|set| set.descriptor(kind, index)).filter(|d| !d.is_null());
    let texts: Vec<String> = if kind.is_range() {
        let mut ranges: Vec<_> = descriptors().filter_map(Descriptor::bases).collect();
        ranges.order_by(|bases| (bases.min, bases.max, bases.step));
        ranges.dedup();
        let text = |bases @ Bases { min, max, step }: Bases| match bases.iter().nth(1) {
            None => format!("{min:#x}"),
            Some(_) => format!("{min:#x}-{max:#x} in steps of {step:#x}"),
        };
        ranges.into_iter().map(text).collect()
    } else {
        (0..16)
            .filter(|&value| descriptors().any(|d| d.offers(value)))
            .map(|value| value.to_string())
            .collect()
    };
    match texts.is_empty() {
        true => "nothing".into(),
        false if kind.is_range() => texts.join(", "),
        false => format!("{} {}", kind.noun(), texts.join(", ")),
    }
}
