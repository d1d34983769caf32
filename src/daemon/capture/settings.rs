//! The settings in force, as one configuration file. Whatever has its default is left out.

use clap::ValueEnum;
use serde_json::{Map, Value, json};

use crate::{
    Code, Error,
    config::{Activation, CardPattern, Choice, Config, Entry, Selector},
    daemon::machine::Setup,
    input::Source,
    resource::{Claim, Kind},
};

/// The keys that hold a person's own words or commands.
const PERSONAL: [&str; 3] = ["reason", "name", "remove_command"];

pub(super) fn in_force(config: &Config, setup: &Setup) -> Result<Value, Error> {
    let (isa, bios) = (&config.isa, config.bios);
    let activate = config.activate.to_possible_value().filter(|_| config.activate != Activation::default());
    let mut file = json!({
        "activate": activate.as_ref().map(|value| value.get_name()),
        "isa": {
            "read_port": isa.read_port.map(|port| format!("{port:#x}")),
            "forwarded": isa.forwarded,
            "dma": (!isa.dma).then_some(false),
            "thorough": isa.thorough.then_some(true),
            "accept_bad_checksum": isa.accept_bad_checksum.then_some(true),
        },
        "bios": { "calls": (!bios.calls).then_some(false), "ports": bios.ports.then_some(true) },
        "device": config.devices.iter().map(device).collect::<Vec<_>>(),
    });
    for kind in Kind::ALL {
        // The command line's reservations go with the host.
        let is_ours =
            |claim: &&Claim| claim.kind == kind && !claim.holder.to_string().ends_with("command line");
        let texts = config.reservations.iter().filter(is_ours).map(|claim| match kind.is_range() {
            false if claim.span.length() > 1 => format!("{}-{}", claim.span.first(), claim.span.last()),
            _ => kind.span_text(claim.span),
        });
        file[format!("reserve_{kind}")] = texts.collect();
    }
    let files = files_with_rules(config, setup)?;
    for key in ["quirk", "driver"] {
        let entries = files.iter().filter_map(|file| file[key].as_array()).flatten();
        file[key] = entries.filter_map(Value::as_object).map(impersonal).collect();
    }
    Ok(without_gaps(file))
}

fn device(entry: &Entry<Choice>) -> Value {
    let Selector { ids, card, serial, index, nth } = &entry.selector;
    let card = card.map(|card| match card {
        CardPattern::Id(id) => id.to_string(),
        CardPattern::Address(address) => address.to_string(),
    });
    let mut table = json!(entry.body);
    let selector = [
        ("match", json!(ids)),
        ("card", json!(card)),
        ("serial", json!(serial)),
        ("index", json!(index)),
        ("nth", json!(nth)),
    ];
    selector.into_iter().for_each(|(key, value)| table[key] = value);
    without_gaps(table)
}

/// Quirks and driver rules are taken as they were written, so the files must still say what is in force.
fn files_with_rules(config: &Config, setup: &Setup) -> Result<Vec<Value>, Error> {
    let mut files = Vec::new();
    if let Some(simulation) = &setup.simulation
        && let Value::Array(settings) = simulation.source.toml::<Value>()?["settings"].take()
    {
        files = settings;
    }
    if has_same_rules(config, &setup.base) {
        return Ok(files);
    }
    if !has_same_rules(config, &setup.load()?) {
        let message =
            "the quirks or driver rules have changed since pnpd read them; run `pnpctl reload` first";
        return Err(Error::new(Code::Failed, message));
    }
    files.into_iter().map(Ok).chain(setup.sources.files()?.iter().map(Source::toml)).collect()
}

fn has_same_rules(a: &Config, b: &Config) -> bool {
    a.quirks == b.quirks && a.drivers == b.drivers
}

fn impersonal(entry: &Map<String, Value>) -> Value {
    let mut entry = entry.clone();
    entry.retain(|key, _| !PERSONAL.contains(&key.as_str()));
    // That there is one makes the device wanted.
    entry.entry("command").and_modify(|command| *command = json!(["true"]));
    entry.into()
}

/// A table without the keys that say nothing. Lists are left as they are.
fn without_gaps(value: Value) -> Value {
    let Value::Object(table) = value else { return value };
    let is_gap = |value: &Value| value.is_null() || *value == json!([]) || *value == json!({});
    table
        .into_iter()
        .map(|(key, value)| (key, without_gaps(value)))
        .filter(|(_, value)| !is_gap(value))
        .collect()
}
