//! Reading and writing a device's registers.

use super::*;

const AUDIO: [u64; 5] = [5, 1, 5, 0x220, 0x330];

/// A machine whose one card is `text`, and that card's first device.
fn first_device(text: &str, bus_keys: &str) -> (Machine, Device) {
    let mut machine = Machine::on(&bus(&[card(text)], bus_keys), IsaSettings::default(), Hints::default());
    let device = machine.scan().devices.swap_remove(0);
    (machine, device)
}

fn audio(card_keys: &str, device_keys: &str) -> (Machine, Device) {
    let text = SOUND.replace("range_check = true", &format!("range_check = true\n{device_keys}"));
    first_device(&format!("{card_keys}\n{text}"), "")
}

fn registers(machine: &Machine) -> [u8; 256] {
    machine.report().cards[0].devices[0].registers
}

#[test]
fn a_device_is_set_read_and_disabled() {
    let (mut machine, device) = audio("", "io = [1, 2, 0x388]\nmem = 0xd0000\nirq = [3, 4]\ndma = [0, 7]");
    assert_eq!(machine.state(&device), "off");
    machine.set(&device, 1, &[10, 0, 0x240]).unwrap();
    let mut expected = [0; 256];
    (expected[0x30], expected[0x60], expected[0x61]) = (1, 0x02, 0x40);
    expected[0x70..0x76].copy_from_slice(&[10, 0b10, 0, 0, 0, 4]);
    assert_eq!(registers(&machine), expected);
    assert_eq!(machine.state(&device), "io 0x240 irq 10 dma 0");
    machine.checked(|protocol| protocol.disable(&device)).unwrap();
    assert_eq!(machine.state(&device), "off");
}

#[test]
fn asking_for_what_is_set_writes_nothing() {
    let (mut machine, device) = audio("", "active = true\nio = [0x220, 0x330]\nirq = 5\ndma = [1, 5]");
    machine.set(&device, 0, &AUDIO).unwrap();
    assert_eq!(machine.report().device_writes, 0);
    machine.set(&device, 0, &[7, 1, 5, 0x220, 0x330]).unwrap();
    assert_eq!(machine.report().cards[0].devices[0].deactivations, 1);
}

#[test]
fn lengths_come_from_the_configuration_that_fits() {
    for (left, lengths) in [
        ("io = [0x220, 0x330]\nirq = 2\ndma = [1, 5]", &[16, 2, 1, 1, 1][..]),
        ("io = 0x220\nirq = 5\ndma = [1, 0]", &[8, 1, 1]),
        ("io = [0x110, 0x300]\nirq = 10\ndma = 0", &[8, 2, 1, 1]),
    ] {
        let (mut machine, device) = audio("", &format!("active = true\n{left}"));
        let resources = machine.checked(|protocol| protocol.get(&device)).unwrap().resources;
        assert_eq!(
            resources.iter().map(|found| found.span().length()).collect::<Vec<_>>(),
            lengths,
            "{left}"
        );
    }
}

#[test]
fn sets_that_differ_only_in_length_read_back_as_chosen() {
    let set = |size| format!("Dependent: Priority acceptable\n port 0x376, size {size}\n");
    let text = format!("id = 'IDE0001'\n[[device]]\noptions = '''{}{}'''", set(2), set(1));
    let (mut machine, device) = first_device(&text, "");
    for (set, last) in [(1, 0x376), (0, 0x377)] {
        machine.set(&device, set, &[0x376]).unwrap();
        assert_eq!(machine.checked(|protocol| protocol.get(&device)).unwrap().resources[0].last, last);
    }
    assert_eq!(machine.report().cards[0].devices[0].deactivations, 0);
}

#[test]
fn only_declared_bits_are_compared_or_claimed() {
    for value in [0x00, 0x0b, 0xff] {
        let keys = format!("faults = {{ undeclared_read_as = {value}, no_device_readback = true }}");
        let (mut machine, device) = audio(&keys, "stuck = [[0x70, 0xf2], [0x71, 0], [0x74, 0xf9]]");
        machine.set(&device, 0, &[9, 1, 5, 0x220, 0x330]).unwrap();
        assert_eq!(machine.state(&device), "io 0x220,0x330 irq 9 dma 1,5");
    }
    let (mut machine, device) = first_device(&format!("{NETWORK}stuck = [[0x60, 0xff]]"), "");
    machine.set(&device, 0, &[0x300, 10]).unwrap();
    assert_eq!((machine.state(&device).as_str(), registers(&machine)[0x71]), ("io 0x300 irq 10", 0b01));
}

#[test]
fn registers_from_quirks_and_users_are_read_too() {
    let (mut machine, mut device) = audio("", "active = true\nio = [0x220, 0, 0xa20, 0xe20]\nirq = [5, 11]");
    device.options.after =
        "port 0xa20, size 4\nport 0xa20, size 4".parse::<crate::resource::Options>().unwrap().before;
    device.undeclared.push(Resource::new(Kind::Irq, 1, Span::single(3)));
    assert_eq!(machine.state(&device), "io 0x220,0xa20,0xe20 irq 5,11");
}

#[test]
fn memory_ends_in_a_limit_or_a_mask_as_the_card_says() {
    for (options, base, start, expected) in [
        ("0xc8000-0xdc000, align 0x4000, size 0x4000", 0xd0000, 0x40, &[0x0d, 0, 0, 0xff, 0xc0][..]),
        ("0xd0000, size 0x10000, range-length, 16-bit", 0xd0000, 0x40, &[0x0d, 0, 0b011, 0x0e, 0]),
        ("0x2000000, size 0x10000, 32-bit", 0x200_0000, 0x76, &[2, 0, 0, 0, 0b110, 0xff, 0xff, 0, 0]),
        ("0x2000000, size 0x100, range-length", 0x200_0000, 0x76, &[2, 0, 0, 0, 1, 2, 0, 1, 0]),
    ] {
        let (mut machine, device) =
            first_device(&format!("id = 'MEM0001'\n[[device]]\noptions = 'Memory {options}'"), "");
        machine.set(&device, 0, &[base]).unwrap();
        assert_eq!(&registers(&machine)[start..][..expected.len()], expected, "{options}");
        assert_eq!(machine.state(&device), format!("mem {base:#x}"));
    }
}

#[test]
fn a_refused_value_is_named_and_everything_is_put_back() {
    for (left, message) in [
        ("stuck = [[0x70, 7]]", "register 0x70 reads 0x07 after 0x05 was written"),
        ("stuck = [[0x63, 0]]\nactive = true", "register 0x63 reads 0x00 after 0x30 was written"),
        ("stuck = [[0x30, 0]]", "register 0x30 reads 0x00 after 0x01 was written"),
        ("stuck = [[0x30, 1]]", "register 0x30 reads 0x01 after 0x00 was written"),
    ] {
        let (mut machine, device) = audio("", &format!("io = 0x260\ndma = 3\n{left}"));
        let before = registers(&machine);
        let setting = Setting { registers: vec![(0xf2, 0xff)], ..setting(&device, 0, &AUDIO) };
        let error = machine.checked(|protocol| protocol.set(&device, &setting)).unwrap_err();
        assert_problem(&[error], Code::Hardware, message);
        assert_eq!(registers(&machine), before, "{left}");
    }
}

#[test]
fn vendor_registers_are_written_and_the_protocols_own_refused() {
    let (mut machine, device) = audio("", "");
    let with =
        |registers: &[(u8, u8)]| Setting { registers: registers.to_vec(), ..setting(&device, 0, &AUDIO) };
    let before = machine.report().accesses;
    for bad in [
        with(&[(0x02, 1)]),
        with(&[(0x30, 1)]),
        setting(&device, 1, &[16]),
        setting(&device, 1, &[5, 1, 0xfffc]),
    ] {
        assert_eq!(machine.protocol.set(&device, &bad).unwrap_err().code(), Code::InvalidArgument);
    }
    assert_problem(
        &[machine.set(&device, 1, &[5, 1, 0x270]).unwrap_err()],
        Code::Conflict,
        "read port, 0x273",
    );
    assert_eq!(machine.report().accesses, before);

    machine.checked(|protocol| protocol.set(&device, &with(&[(0x27, 5), (0x72, 5), (0xf2, 0xff)]))).unwrap();
    assert_eq!(machine.report().cards[0].vendor_registers[7], 5);
    assert_eq!((registers(&machine)[0x72], registers(&machine)[0xf2]), (5, 0xff));
}

#[test]
fn the_range_check_finds_a_jumpered_card_and_spares_an_ne2000() {
    let legacy = "legacy = [{ io = '0x244-0x247', value = 0xaa }, { io = '0x300-0x30f' }, \
                  { io = '0x310-0x31f', hang = true }, { io = '0x710-0x71f', hang = true }]";
    let (mut machine, device) = first_device(&format!("{NETWORK}io = 0x2a0"), legacy);
    let before = registers(&machine);
    for (base, occupied) in [(0x220, ""), (0x240, "0x244-0x247"), (0x300, "0x300-0x30f"), (0x700, "")] {
        let spans =
            machine.checked(|protocol| protocol.occupied_ports(&device, &setting(&device, 0, &[base, 5])));
        assert_eq!(spans.unwrap().iter().map(ToString::to_string).collect::<String>(), occupied);
        assert_eq!(registers(&machine), before);
    }
}

#[test]
fn a_device_without_the_range_check_reads_no_port() {
    let (mut machine, device) =
        first_device(&NETWORK.replace("range_check = true", ""), "legacy = [{ io = '0x240' }]");
    let before = machine.report().accesses;
    assert_eq!(machine.protocol.occupied_ports(&device, &setting(&device, 0, &[0x240, 5])), Ok(vec![]));
    assert_eq!(machine.report().accesses, before);
}

#[test]
fn the_range_check_reads_no_further_where_an_ne2000_may_begin() {
    let legacy = "legacy = [{ io = '0x240-0x24f' }, { io = '0x250-0x25f', hang = true }]";
    let mut machine = Machine::on(&bus(&[card(NETWORK)], legacy), IsaSettings::default(), Hints::default());
    let network = machine.scan().devices.remove(0);
    let occupied = machine.checked(|isa| isa.occupied_ports(&network, &setting(&network, 0, &[0x240, 10])));
    assert_eq!(occupied, Ok(vec![Span::between(0x240, 0x24f)]));
}
