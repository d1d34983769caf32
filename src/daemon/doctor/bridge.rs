//! The windows of an LPC controller, against what the cards need. An unforwarded port looks just like an
//! empty bus, so nothing else can tell the two apart.

use super::{
    Evidence,
    finding::{Check, Checkup, Finding},
};
use crate::{
    host::Lpc,
    order::Order,
    protocol::isa::Outcome,
    resource::{Kind, Span},
};

const ADDRESS_PORT: u64 = 0x279;
const WRITE_PORT: u64 = 0xa79;
const CUSTOMARY_READ_PORT: u16 = 0x273;
const HOW: &str = "in the chipset (PCI 00:1f.0, offsets 0x84 to 0x90) and in the adapter";

fn covers(windows: &[Span], span: Span) -> bool {
    (span.first()..=span.last()).all(|port| windows.iter().any(|window| window.contains(port)))
}

pub(super) fn examine(lpc: Option<Lpc>, evidence: &Evidence, checkup: &mut Checkup) {
    let Some(Lpc { mut windows, too_short }) = lpc else { return };
    if too_short {
        let message = "the windows of the chipset's LPC controller cannot be read without CAP_SYS_ADMIN";
        return checkup.add([Check::Bridge.note(message, "run `pnpctl doctor` as root")]);
    }
    windows.order_by(Clone::clone);
    windows.dedup();
    let list: Vec<_> = windows.iter().map(Span::to_string).collect();
    let state =
        format!("the bridge forwards {}", if list.is_empty() { "no window".into() } else { list.join(", ") });
    let missing = missing_ports(&windows, evidence, checkup);
    let findings = match (missing.is_empty(), evidence.report.cards.is_empty()) {
        (true, _) => [vec![setting(&state, &windows, evidence)], unreachable(&windows, evidence)].concat(),
        (false, false) => vec![Check::Bridge.ok(format_args!("{state}; the cards answer by another way"))],
        (false, true) => vec![Check::Bridge.problem(
            format_args!("{state}, and has no window for {}", missing.join(", ")),
            format_args!("for an LPC-to-ISA adapter, open 0x200-0x2ff and 0xa00-0xaff {HOW}"),
        )],
    };
    checkup.add(findings);
    checkup.windows = Some(windows);
}

/// Which of the three ports of ISA PnP lie outside the windows.
fn missing_ports(windows: &[Span], evidence: &Evidence, checkup: &Checkup) -> Vec<String> {
    let is_open = |port: u64| covers(windows, Span::single(port));
    let tried = || checkup.read_ports.iter();
    let working = tried().rfind(|attempt| matches!(attempt.outcome, Outcome::Cards { .. }));
    let reached = tried().find(|attempt| attempt.outcome == Outcome::Silence && is_open(attempt.port.into()));
    let read_port = working.or(reached).map(|attempt| attempt.port).or(evidence.config.isa.read_port);
    let needed = [
        (ADDRESS_PORT, "the address port"),
        (WRITE_PORT, "the write port"),
        (read_port.unwrap_or(CUSTOMARY_READ_PORT).into(), "the read port"),
    ];
    needed
        .iter()
        .filter(|(port, _)| !is_open(*port))
        .map(|(port, role)| format!("{port:#x} ({role})"))
        .collect()
}

/// Whether `forwarded` keeps pnpd inside the windows, and lets it use them.
fn setting(state: &str, windows: &[Span], evidence: &Evidence) -> Finding {
    let configured = &evidence.config.isa.forwarded;
    let quoted: Vec<_> = windows.iter().map(|window| format!("\"{window}\"")).collect();
    let advice = format!("put `forwarded = [{}]` under [isa]", quoted.join(", "));
    if configured.is_empty() {
        Check::Bridge.note(format_args!("{state}, and pnpd takes every port to be forwarded"), advice)
    } else if let Some(window) = configured.iter().find(|window| !covers(windows, **window)) {
        Check::Bridge.problem(format_args!("{state}, but `forwarded` names {window}"), advice)
    } else if windows.iter().any(|window| !covers(configured, *window)) {
        Check::Bridge.note(format_args!("{state}, which is more than `forwarded` names"), advice)
    } else {
        Check::Bridge.ok(format_args!("{state}, as `forwarded` says"))
    }
}

fn unreachable(windows: &[Span], evidence: &Evidence) -> Vec<Finding> {
    let on_cards = evidence.report.devices.iter().filter(|device| device.card.is_some());
    let ranges = on_cards.flat_map(|device| device.resources.iter().map(|ports| (device.address, ports)));
    let outside = ranges.filter(|(_, ports)| ports.kind == Kind::Io && !covers(windows, ports.span()));
    let finding = |address, ports: Span| {
        let advice = format!("open one {HOW}, or set `forwarded` and run `pnpctl auto --rearrange`");
        Check::Bridge.problem(format_args!("there is no window for its ports {ports}"), advice).about(address)
    };
    outside.map(|(address, ports)| finding(address, ports.span())).collect()
}
