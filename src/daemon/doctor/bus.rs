//! The ISA bus: whether it can be reached, whose it is, and who answers on it.

use super::{
    finding::{Check, Checkup, Finding},
    problems,
};
use crate::{
    Code, Error,
    daemon::Running,
    layer::Report,
    protocol::{
        State,
        isa::{Attempt, Diagnosis, IsaProtocol, Outcome},
    },
    resource::summarize,
};

const ADDRESS_PORT: u16 = 0x279;
const NO_CARD: &str = "if one is fitted, reseat it, and see that no jumper or set-up program has turned Plug and \
                       Play off; behind a bridge, open windows for 0x279, 0xa79 and 0x273";

pub(super) fn examine(running: &mut Running, report: &Report, checkup: &mut Checkup) {
    if running.kernel_has_bus() {
        return checkup.add([owned_by_kernel(report), roster(report)]);
    }
    if running.isa_failure.as_ref().is_none_or(|failure| failure.code() != Code::NoPortAccess) {
        checkup.add([port_access(running)]);
    }
    let Some(isa) = running.isa.clone().filter(|_| running.isa_failure.is_none()) else { return };
    checkup.read_ports = isa.attempts();
    let has_cause =
        report.problems.iter().any(|why| matches!(why.code(), Code::BadChecksum | Code::Hardware));
    checkup.add((!report.cards.is_empty() || !has_cause).then(|| roster(report)));
    if let Err(error) = scan_thoroughly(running, &isa, report, checkup) {
        checkup.add([problems::finding(&error)]);
    }
    checkup.add(read_ports(&checkup.read_ports, checkup.thorough.as_ref()));
    checkup.otherwise(Check::BusOwner, "neither the kernel nor a driver holds the ISA PnP ports");
}

/// Asking for a port does not touch it.
fn port_access(running: &Running) -> Finding {
    let mut ports = running.setup.ports();
    match ports.grant(ADDRESS_PORT).map(|()| ports.revoke(ADDRESS_PORT)) {
        Ok(()) => Check::PortAccess.ok("I/O ports can be opened"),
        Err(refusal) => problems::finding(&refusal),
    }
}

pub(super) fn owned_by_kernel(report: &Report) -> Finding {
    Check::BusOwner
        .problem(
            "the kernel's own ISA PnP holds the bus, so pnpd touches no port and works through sysfs",
            "to have pnpd scan and read the cards itself, boot with `noisapnp`",
        )
        .if_it(report.cards.is_empty())
}

/// The cards that the ordinary scan found.
pub(super) fn roster(report: &Report) -> Finding {
    let lines = report.cards.iter().map(|card| format!("\n{}  {}  {}", card.address, card.id, card.name));
    match report.cards.len() {
        0 => Check::Scan.problem("no card was found", NO_CARD),
        1 => Check::Scan.ok(format_args!("1 card was found{}", lines.collect::<String>())),
        count => Check::Scan.ok(format_args!("{count} cards were found{}", lines.collect::<String>())),
    }
}

fn scan_thoroughly(
    running: &mut Running,
    isa: &IsaProtocol,
    report: &Report,
    checkup: &mut Checkup,
) -> Result<(), Error> {
    match running.read_cards()? {
        Some(states) => checkup.add(states.iter().filter_map(|(address, now)| {
            let known = running.layer.state(*address).filter(|known| *known != now)?;
            let message = format!("it is {}, and pnpd last saw it {}", words(now), words(known));
            let advice = "another program changed it: `pnpctl resume` puts it back, and `pnpctl reload` accepts it";
            Some(Check::Device.problem(message, advice).about(*address))
        })),
        None => checkup.add([Check::Scan.problem(
            "not every card answers where it did: they lost power, were renumbered, or the read port was taken",
            "run `pnpctl resume`",
        )]),
    }
    let diagnosis = isa.diagnose(&running.taken_from_cards())?;
    checkup.add(diagnosis.problems.iter().map(problems::finding));
    checkup.add(differences(report, &diagnosis));
    checkup.thorough = Some(diagnosis);
    Ok(())
}

fn words(state: &State) -> String {
    if state.active { format!("on {}", summarize(&state.resources)) } else { "off".into() }
}

/// How the thorough scan's cards differ from the ordinary one's.
fn differences(report: &Report, thorough: &Diagnosis) -> Vec<Finding> {
    let is_new = |id, serial| !report.cards.iter().any(|card| (card.id, card.serial) == (id, serial));
    let is_gone = |id, serial| !thorough.cards.iter().any(|card| (card.id, card.serial) == (id, serial));
    let new = thorough.cards.iter().filter(|card| is_new(card.id, card.serial)).map(|card| {
        Check::Scan.problem(
            format_args!("only the thorough scan finds {} ({}, serial {})", card.id, card.name, card.serial),
            "set `thorough = true` under [isa], and restart pnpd",
        )
    });
    let gone = report.cards.iter().filter(|card| is_gone(card.id, card.serial)).map(|card| {
        let message = format!("{} does not answer the thorough scan", card.id);
        Check::Scan.problem(message, "switch the machine off, and reseat the card").about(card.address)
    });
    let findings: Vec<_> = new.chain(gone).collect();
    if findings.is_empty() { vec![Check::Scan.ok("a thorough scan finds no more")] } else { findings }
}

fn read_ports(ordinary: &[Attempt], thorough: Option<&Diagnosis>) -> Option<Finding> {
    let further = thorough.iter().flat_map(|scan| &scan.attempts).filter(|attempt| {
        let is_alike =
            |old: &Attempt| std::mem::discriminant(&old.outcome) == std::mem::discriminant(&attempt.outcome);
        !ordinary.iter().any(|old| old.port == attempt.port && is_alike(old))
    });
    let lines = ordinary.iter().map(|attempt| format!("\n{attempt}"));
    let lines: String = lines.chain(further.map(|attempt| format!("\n{attempt} (thorough scan)"))).collect();
    let working = ordinary.iter().rfind(|attempt| matches!(attempt.outcome, Outcome::Cards { .. }));
    (!lines.is_empty()).then(|| match working {
        Some(Attempt { port, .. }) => {
            Check::ReadPort.ok(format_args!("the cards answer on {port:#x}{lines}"))
        }
        None => Check::ReadPort.note(
            format_args!("no read port gave a card{lines}"),
            "to try another, set `read_port` under [isa] to one that you know to be free",
        ),
    })
}
