//! What a protocol's author can count on.

use pnpd::{Claim, Code, Device, Error, Inventory, Kind, Layer, Protocol, Resource, Span, State};

use super::toy::*;

/// The least that a protocol can be.
struct ReadOnly(Toy);

impl Protocol for ReadOnly {
    fn name(&self) -> &str {
        "read-only"
    }

    fn scan(&mut self, taken: &[Claim]) -> Result<Inventory, Error> {
        self.0.scan(taken)
    }

    fn get(&mut self, device: &Device) -> Result<State, Error> {
        self.0.get(device)
    }

    fn can_set(&self) -> bool {
        false
    }
}

fn with_one_device_on() -> (Toy, Vec<Resource>) {
    let (toy, ports) = (Toy::new(), vec![Resource::new(Kind::Io, 0, Span::new(0x5100, 0x5107).unwrap())]);
    toy.registers.borrow_mut().insert(ON_BOARD, ports.clone());
    (toy, ports)
}

#[test]
fn a_protocol_brings_its_devices() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    assert_eq!(find_all(&layer, None, "ANYDEVS"), [PRINTER, MODEM, SECOND_MODEM, ON_BOARD]);
    assert!(toy.registers.borrow().is_empty());
    assert_eq!(refusal(layer.register_protocol(Box::new(toy.clone()))), Some(Code::AlreadyExists));
    // Another name does not help, since the addresses are taken.
    assert_eq!(refusal(layer.register_protocol(Box::new(ReadOnly(toy)))), Some(Code::AlreadyExists));
    assert_eq!(refusal(layer.get_protocol("read-only")), Some(Code::NotRegistered));
}

#[test]
fn a_protocol_takes_its_devices_away() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    layer.register_driver(driver("lp", "PNP0400")).unwrap();
    assert_eq!(refusal(layer.unregister_protocol("toy")), Some(Code::InUse));
    layer.unregister_driver("lp").unwrap();
    let protocol = layer.unregister_protocol("toy").unwrap();
    assert_eq!(find_all(&layer, None, "ANYDEVS"), []);
    assert_eq!(layer.find_card("ANYDEVS".parse().unwrap(), None), None);
    assert_eq!(refusal(layer.unregister_protocol("toy")), Some(Code::NotRegistered));
    layer.register_protocol(protocol).unwrap();
    assert!(layer.state(ON_BOARD).unwrap().active);
}

#[test]
fn uses_are_counted() {
    let mut layer = Toy::new().layer();
    assert_eq!([layer.get_protocol("toy"), layer.get_protocol("toy")], [Ok(1), Ok(2)]);
    assert_eq!(layer.put_protocol("toy"), Ok(1));
    assert_eq!(refusal(layer.unregister_protocol("toy")), Some(Code::InUse));
    assert_eq!(layer.put_protocol("toy"), Ok(0));
    assert_eq!(refusal(layer.put_protocol("toy")), Some(Code::InvalidArgument));
    assert_eq!(refusal(layer.unregister_protocol("toy")), None);
    assert_eq!(refusal(layer.put_protocol("toy")), Some(Code::NotRegistered));
}

#[test]
fn commands_reach_the_protocol() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    let resources = layer.activate(MODEM).unwrap();
    assert_eq!((resources[0].kind, resources[0].span().length()), (Kind::Io, 8));
    assert_eq!(*toy.registers.borrow(), [(MODEM, resources)].into());
    layer.disable(MODEM).unwrap();
    assert!(!toy.is_on(MODEM));
}

#[test]
fn a_device_needs_an_eisa_id() {
    let (mut toy, mut layer) = (Toy::new(), Layer::new().unwrap());
    toy.inventory.devices[3].ids.clear();
    assert_eq!(refusal(layer.register_protocol(Box::new(toy))), Some(Code::InvalidArgument));
    assert_eq!(find_all(&layer, None, "ANYDEVS"), []);
    for wrong in ["", "PNP040", "PNP040g", "PNP04XX", "1NP0400"] {
        assert!(wrong.parse::<pnpd::EisaId>().is_err(), "{wrong}");
    }
}

#[test]
fn the_current_configuration_counts() {
    let (toy, ports) = with_one_device_on();
    let mut layer = toy.layer();
    assert_eq!(layer.state(ON_BOARD), Some(&State::active(ports.clone())));
    assert_eq!(layer.state(PRINTER), Some(&State::default()));
    let mut rival = device(DOCK, "PNP0400");
    rival.options = "port 0x5100, size 8".parse().unwrap();
    layer.add_device("toy", rival).unwrap();
    let refusal = layer.activate(DOCK).unwrap_err();
    assert!(refusal.code() == Code::Conflict && refusal.message().contains("07:09"), "{refusal}");
}

#[test]
fn setting_resources_is_optional() {
    let ((toy, ports), mut layer) = (with_one_device_on(), Layer::new().unwrap());
    layer.register_protocol(Box::new(ReadOnly(toy))).unwrap();
    assert_eq!(refusal(layer.activate(PRINTER)), Some(Code::NotSupported));
    assert_eq!(refusal(layer.disable(ON_BOARD)), Some(Code::NotSupported));
    assert_eq!(layer.activate(ON_BOARD), Ok(ports));
    layer.register_driver(driver("lp", "PNP040X")).unwrap();
    assert_eq!([layer.driver_of(ON_BOARD), layer.driver_of(PRINTER)], [Some("lp"), None]);
}

#[test]
fn a_new_device_has_one_id() {
    let id = "PNP0400".parse().unwrap();
    let device = Device::new(DOCK, id);
    assert_eq!((device.address, device.ids, device.name.as_str()), (DOCK, vec![id], ""));
    assert!(device.options.is_empty() && device.can_configure && device.can_disable);
}

#[test]
fn an_added_device_is_offered() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    layer.register_driver(driver("dock", "PNP0c15")).unwrap();
    let dock = |address| device(address, "PNP0c15");
    assert_eq!(refusal(layer.add_device("other", dock(DOCK))), Some(Code::NotRegistered));
    assert_eq!(refusal(layer.add_device("toy", dock(MODEM))), Some(Code::AlreadyExists));
    assert_eq!(refusal(layer.add_device("toy", dock(DOCK.with_function(0)))), Some(Code::InvalidArgument));
    layer.add_device("toy", dock(DOCK)).unwrap();
    assert_eq!(find_all(&layer, None, "PNP0c15"), [DOCK]);
    assert!(toy.is_on(DOCK) && layer.driver_of(DOCK) == Some("dock"));
}

#[test]
fn removal_fails_while_in_use() {
    let toy = Toy::new();
    let mut layer = toy.layer();
    layer.register_driver(driver("lp", "PNP0400")).unwrap();
    assert_eq!(refusal(layer.remove_device(ON_BOARD)), Some(Code::InUse));
    layer.unregister_driver("lp").unwrap();
    layer.remove_device(ON_BOARD).unwrap();
    assert!(layer.state(ON_BOARD).is_none() && toy.is_on(ON_BOARD));
    assert_eq!(refusal(layer.remove_device(ON_BOARD)), Some(Code::NoSuchDevice));
}

#[test]
fn an_added_id_finds_a_driver() {
    let (mut layer, id) = (Toy::new().layer(), "PNP0501".parse().unwrap());
    layer.register_driver(driver("serial", "PNP0501")).unwrap();
    assert_eq!(layer.driver_of(SECOND_MODEM), None);
    for _ in 0..2 {
        layer.add_id(SECOND_MODEM, id).unwrap();
    }
    assert_eq!(layer.driver_of(SECOND_MODEM), Some("serial"));
    assert_eq!(layer.find_dev(None, id.into(), None).unwrap().ids, ["PNPc000".parse().unwrap(), id]);
    assert_eq!(refusal(layer.add_id(DOCK, id)), Some(Code::NoSuchDevice));
}

#[test]
fn find_card_goes_on_from_its_cursor() {
    let layer = Toy::new().layer();
    let find = |id: &str, from| layer.find_card(id.parse().unwrap(), from).map(|card| card.address);
    assert_eq!(
        [None, Some(FIRST_CARD), Some(SECOND_CARD)].map(|from| find("TOY000X", from)),
        [Some(FIRST_CARD), Some(SECOND_CARD), None]
    );
    assert_eq!([find("TOY0002", None), find("PNP0401", None)], [Some(SECOND_CARD), None]);
}

#[test]
fn find_dev_goes_on_from_its_cursor() {
    let layer = Toy::new().layer();
    assert_eq!(find_all(&layer, None, "PNPcXXX"), [MODEM, SECOND_MODEM]);
    assert_eq!(find_all(&layer, Some(SECOND_CARD), "PNPcXXX"), [SECOND_MODEM]);
    assert_eq!(find_all(&layer, Some(FIRST_CARD), "ANYDEVS"), [PRINTER, MODEM]);
    assert_eq!(find_all(&layer, Some(FIRST_CARD), "PNP0400"), []);
}
