//! What a driver's author can count on.

use std::sync::mpsc::{Receiver, channel};

use pnpd::{Address, Answer, Code, Driver, IdMatch, IdPattern, Layer, Probe};

use super::toy::*;

/// Registers a driver that gives this answer to every probe, and returns the probes.
fn register(layer: &mut Layer, driver: Driver, answer: Answer) -> Receiver<Probe> {
    let (sender, probes) = channel();
    let probe = move |probe: &Probe| {
        sender.send(probe.clone()).unwrap();
        answer
    };
    layer.register_driver(driver.on_probe(probe)).unwrap();
    probes
}

/// The probes of a driver that is alone with the devices.
fn probes_of(driver: Driver) -> Vec<Probe> {
    register(&mut Toy::new().layer(), driver, Answer::Accept).try_iter().collect()
}

fn probed_by(driver: Driver) -> Vec<Address> {
    probes_of(driver).iter().map(|probe| probe.address).collect()
}

fn describe(matched: IdMatch) -> String {
    format!("{} as {} with {}", matched.id, matched.entry.id, matched.entry.data)
}

#[test]
fn a_match_is_activated_and_then_probed() {
    let toy = Toy::new();
    let (mut layer, hardware) = (toy.layer(), toy.registers.clone());
    let probe = move |probe: &Probe| {
        assert_eq!(hardware.borrow().get(&probe.address), Some(&probe.resources));
        Answer::Accept
    };
    layer.register_driver(driver("lp", "PNP0400 PNP0401").on_probe(probe)).unwrap();
    assert_eq!([PRINTER, ON_BOARD, MODEM].map(|at| layer.driver_of(at)), [Some("lp"), Some("lp"), None]);
    assert!(!toy.is_on(MODEM));
}

#[test]
fn a_driver_may_come_before_its_protocol() {
    let mut layer = Layer::new().unwrap();
    let probes = register(&mut layer, driver("modem", "PNPcXXX"), Answer::Accept);
    assert_eq!(probes.try_iter().count(), 0);
    layer.register_protocol(Box::new(Toy::new())).unwrap();
    assert_eq!(probes.try_iter().count(), 2);
}

#[test]
fn a_name_and_a_table_are_required() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    for wrong in [driver("", "PNP0400"), driver(" ", "PNP0400"), driver("lp", "").on_cards(table("ANYDEVS"))]
    {
        assert_eq!(refusal(layer.register_driver(wrong)), Some(Code::InvalidArgument));
    }
    layer.register_driver(driver("lp", "PNP0401")).unwrap();
    assert_eq!(refusal(layer.register_driver(driver("lp", "PNP0400"))), Some(Code::AlreadyExists));
    assert!(!toy.is_on(ON_BOARD));
}

#[test]
fn the_probe_gets_the_entry_that_matched() {
    let probes = probes_of(driver("all", "PNP0400 PNP040X PNPc10f"));
    assert_eq!(
        probes.iter().map(|probe| describe(probe.device)).collect::<Vec<_>>(),
        ["PNP0401 as PNP040X with 2", "PNPc10f as PNPc10f with 3", "PNP0400 as PNP0400 with 1"]
    );
}

#[test]
fn x_is_a_wildcard_in_the_last_four() {
    assert_eq!(probed_by(driver("modem", "PNPCXXX")), [MODEM, SECOND_MODEM]);
    assert_eq!(probed_by(driver("some", "PNPXX00")), [SECOND_MODEM, ON_BOARD]);
    assert_eq!(probed_by(driver("none", "XXX0400 PNX0400")), []);
}

#[test]
fn a_card_table_narrows_the_match() {
    let probes = probes_of(driver("all", "PNPXXXX").on_cards(table("TOY0009 TOY0002")));
    let [probe] = &probes[..] else { panic!("{probes:?}") };
    assert_eq!(probe.address, SECOND_MODEM);
    assert_eq!(describe(probe.card.unwrap()), "TOY0002 as TOY0002 with 2");
    assert_eq!(probes_of(driver("lp", "PNP0401"))[0].card, None);
}

#[test]
fn anydevs_fits_any_card_or_none() {
    let probes = probes_of(driver("lp", "PNP040X").on_cards(table("ANYDEVS")));
    assert_eq!(
        probes.iter().map(|probe| (probe.address, probe.card.map(|card| card.entry.id))).collect::<Vec<_>>(),
        [(PRINTER, Some(IdPattern::ANY)), (ON_BOARD, None)]
    );
}

#[test]
fn probe_and_remove_are_optional() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    layer.register_driver(driver("lp", "PNP0401")).unwrap();
    assert!(toy.is_on(PRINTER) && layer.driver_of(PRINTER) == Some("lp"));
    layer.unregister_driver("lp").unwrap();
    assert_eq!(layer.driver_of(PRINTER), None);
}

#[test]
fn a_bound_device_is_in_use() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    layer.register_driver(driver("lp", "PNP0401")).unwrap();
    assert_eq!(refusal(layer.disable(PRINTER)), Some(Code::InUse));
    assert_eq!(register(&mut layer, driver("late", "PNP0401"), Answer::Accept).try_iter().count(), 0);
    assert!(toy.is_on(PRINTER));
}

#[test]
fn unregistering_removes_and_hands_over() {
    let (toy, (sender, removed)) = (Toy::new(), channel());
    let mut layer = toy.layer();
    layer.register_driver(driver("lp", "PNP040X").on_remove(move |at| sender.send(at).unwrap())).unwrap();
    layer.register_driver(driver("ecp", "PNP0401")).unwrap();
    assert_eq!(removed.try_iter().count(), 0);
    layer.unregister_driver("lp").unwrap();
    assert_eq!(removed.try_iter().collect::<Vec<_>>(), [PRINTER, ON_BOARD]);
    assert_eq!([layer.driver_of(PRINTER), layer.driver_of(ON_BOARD)], [Some("ecp"), None]);
    assert!(toy.is_on(ON_BOARD));
    assert_eq!(refusal(layer.unregister_driver("lp")), Some(Code::NotRegistered));
}

#[test]
fn declining_undoes_the_activation() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    layer.activate(ON_BOARD).unwrap();
    assert_eq!(register(&mut layer, driver("picky", "PNP040X"), Answer::Decline).try_iter().count(), 2);
    assert_eq!([toy.is_on(PRINTER), toy.is_on(ON_BOARD)], [false, true]);
    assert_eq!([layer.driver_of(PRINTER), layer.driver_of(ON_BOARD)], [None, None]);
}

#[test]
fn the_next_driver_tries_after_a_decline() {
    let (toy, mut layer) = (Toy::new(), Layer::new().unwrap());
    let probes = register(&mut layer, driver("picky", "PNP0401"), Answer::Decline);
    layer.register_driver(driver("lp", "PNP0401")).unwrap();
    layer.register_protocol(Box::new(toy.clone())).unwrap();
    assert_eq!((probes.try_iter().count(), layer.driver_of(PRINTER)), (1, Some("lp")));
    assert!(toy.is_on(PRINTER));
}

#[test]
fn an_answer_may_come_later() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    let probes: Vec<_> = register(&mut layer, driver("slow", "PNP040X"), Answer::Later).try_iter().collect();
    assert_eq!(layer.driver_of(PRINTER), None);
    assert_eq!(refusal(layer.disable(PRINTER)), Some(Code::InUse));
    layer.answer_probe(probes[1].ticket, Answer::Decline);
    layer.answer_probe(probes[0].ticket, Answer::Accept);
    // Only the first answer counts.
    layer.answer_probe(probes[0].ticket, Answer::Decline);
    assert_eq!(
        (layer.driver_of(PRINTER), toy.is_on(PRINTER), toy.is_on(ON_BOARD)),
        (Some("slow"), true, false)
    );
}

#[test]
fn a_timeout_leaves_the_device_on() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    let ticket = register(&mut layer, driver("hung", "PNP0401"), Answer::Later).try_recv().unwrap().ticket;
    layer.answer_probe(ticket, Answer::TimedOut);
    layer.answer_probe(ticket, Answer::Accept);
    assert_eq!((layer.driver_of(PRINTER), toy.is_on(PRINTER)), (None, true));
    assert_eq!(layer.disable(PRINTER), Ok(()));
}
