//! A device's options as `a(usaa{sv})`: set number, priority and descriptors.

use serde_json::{Value, json};

use super::wire::{Fields, plain};
use crate::resource::{Descriptor, Options};

pub(super) type WireSet = (u32, String, Vec<Fields>);

/// Set 0 holds the independent descriptors, if there are any.
pub(super) fn sets(options: &Options) -> Vec<WireSet> {
    let first_set = options.sets.first().map_or(&[][..], |set| &set.descriptors);
    let mut independent = describe(&[], &options.before);
    let after = describe(&[&options.before, first_set].concat(), &options.after);
    independent.extend(
        after.into_iter().map(|fields| fields.into_iter().chain([("after_sets", true.into())]).collect()),
    );
    let independent = (!independent.is_empty()).then(|| (0, String::new(), independent));
    let dependent = (1..).zip(&options.sets);
    let dependent = dependent
        .map(|(number, set)| (number, set.priority.to_string(), describe(&options.before, &set.descriptors)));
    independent.into_iter().chain(dependent).collect()
}

/// The same sets and keys, as JSON.
pub fn option_sets(options: &Options) -> Vec<Value> {
    let object =
        |fields: Fields| fields.iter().map(|(key, value)| (*key, plain(value).unwrap_or_default())).collect();
    let set = |(set, priority, descriptors): WireSet| json!({"set": set, "priority": priority, "descriptors": descriptors.into_iter().map(object).collect::<Vec<Value>>()});
    sets(options).into_iter().map(set).collect()
}

/// The descriptors in `earlier` take the lower register indexes.
fn describe(earlier: &[Descriptor], descriptors: &[Descriptor]) -> Vec<Fields> {
    let mut counts = [0u32; 4];
    let described = earlier.iter().chain(descriptors).map(|descriptor| {
        let count = &mut counts[descriptor.kind() as usize];
        *count += 1;
        fields(descriptor, *count - 1)
    });
    described.skip(earlier.len()).collect()
}

fn fields(descriptor: &Descriptor, index: u32) -> Fields {
    let mut fields = Fields::from([("kind", descriptor.kind().as_str().into()), ("index", index.into())]);
    match descriptor.bases() {
        Some(bases) => {
            let numbers = [("min", bases.min.into()), ("max", bases.max.into()), ("step", bases.step.into())];
            fields.extend(
                numbers.into_iter().chain([("size", descriptor.length())]).map(|(key, n)| (key, n.into())),
            );
        }
        None => {
            let values: Vec<u32> = (0..16).filter(|&value| descriptor.offers(u64::from(value))).collect();
            fields.insert("values", values.into());
        }
    }
    match *descriptor {
        Descriptor::Io(io) => {
            fields.extend([
                ("decode_bits", if io.decodes_10_bits { 10u32 } else { 16 }.into()),
                ("tied", io.tied.into()),
            ]);
        }
        Descriptor::Memory(memory) => fields.extend([("flags", memory.flags.into())]),
        Descriptor::Irq(irq) => {
            fields.extend([("flags", irq.flags.into()), ("optional", irq.optional.into())])
        }
        Descriptor::Dma(dma) => fields.extend([("flags", dma.flags.into())]),
    }
    fields
}
