use super::{Binding, Fitted, bindings};
use crate::{
    config::{CardIdentity, Config, Identity},
    input::Source,
    resource::{Address, Options, Resource, Span},
};

const SB16: &str = "io0=0x220 io1=0x330 io2=0x388 irq0=5 dma0=1 dma1=5";
const SB16_WORDS: &str = "isapnp=0 port=0x220 mpu_port=0x330 irq=5 dma8=1 dma16=5";

struct Device {
    identity: Identity,
    protocol: &'static str,
    name: &'static str,
    options: Options,
    resources: Vec<Resource>,
}

fn device(address: &str, id: &str, values: &str) -> Device {
    let resource = |word: &str| {
        let (name, value) = word.split_once('=').unwrap();
        let name: crate::config::RegisterName = name.parse().unwrap();
        Resource::new(name.kind, name.index, value.parse::<Span>().unwrap())
    };
    let address: Address = address.parse().unwrap();
    let card = address.card().map(|_| CardIdentity { id: "XYZ0001".parse().unwrap(), serial: 1, nth: 1 });
    Device {
        identity: Identity { address, ids: id.split(' ').map(|id| id.parse().unwrap()).collect(), card },
        protocol: if card.is_some() { "isapnp" } else { "pnpbios" },
        name: "",
        options: "port 0x2e8-0x3e8, align 0x7, size 8".parse().unwrap(),
        resources: values.split_whitespace().map(resource).collect(),
    }
}

fn bind(text: &str, lacking: &[&str], devices: &[Device]) -> Vec<Binding> {
    let mut config = Config::built_in().unwrap();
    config.add(&Source::new("a.toml", text)).unwrap();
    let fitted = devices.iter().map(|Device { identity, protocol, name, options, resources }| Fitted {
        identity,
        protocol,
        names: ["", name],
        options,
        resources,
    });
    bindings(&config.drivers, &fitted.collect::<Vec<_>>(), &|module| !lacking.contains(&module))
}

fn lines(text: &str, devices: &[Device]) -> Vec<String> {
    bind(text, &[], devices)
        .into_iter()
        .map(|binding| binding.command.or(binding.obstacle).unwrap())
        .collect()
}

#[test]
fn each_built_in_driver_gets_its_numbers() {
    for (id, values, line) in [
        ("CTL0043", SB16, &*format!("modprobe snd-sb16 {SB16_WORDS}")),
        (
            "PNPb003",
            "io0=0x240 irq0=7 dma0=0",
            "modprobe snd-sb16 isapnp=0 port=0x240 mpu_port=-1 irq=7 dma8=0 dma16=-1",
        ),
        (
            "ESS1868",
            "io0=0x220 io1=0x388 io2=0x330 irq0=5 dma0=1",
            "modprobe snd-es18xx isapnp=0 port=0x220 fm_port=0x388 mpu_port=0x330 irq=5 dma1=1 dma2=1",
        ),
        (
            "YMH0021",
            "io0=0x220 io1=0x530 io2=0x388 io3=0x330 io4=0x370 irq0=5 dma0=0 dma1=1",
            "modprobe snd-opl3sa2 isapnp=0 sb_port=0x220 wss_port=0x530 fm_port=0x388 midi_port=0x330 \
             port=0x370 irq=5 dma1=0 dma2=1",
        ),
        ("PNPb006", "io0=0x300", "modprobe snd-mpu401 pnp=0 port=0x300 irq=-1 enable=1"),
        ("@@@1980 PNP80d6", "io0=0x300 irq0=10", "modprobe ne io=0x300 irq=10"),
        ("PNP0400", "io0=0x278 irq0=5", "modprobe parport_pc io=0x278 io_hi=0 irq=5 dma=none"),
        (
            "PNP0401",
            "io0=0x278 io1=0x678 irq0=5 dma0=3",
            "modprobe parport_pc io=0x278 io_hi=0x678 irq=5 dma=3",
        ),
        ("@P@0001", "io0=0x200", "modprobe ns558"),
        ("ADP1505", "io0=0x140 irq0=11", "modprobe aha152x io=0x140 irq=11"),
        (
            "USR3070",
            "io0=0x3e8 irq0=5",
            "setserial /dev/ttyS2 port 0x3e8 irq 5 baud_base 115200 skip_test autoconfig",
        ),
        (
            "PNP0501",
            "io0=0x100",
            "setserial /dev/ttySn port 0x100 irq 0 baud_base 115200 skip_test autoconfig",
        ),
        ("PNP80d6", "io0=0x300", "its setting has no value for `{irq0}`"),
        ("PNP80d6", "", "not active; run `pnpctl auto 01:01.00` first"),
    ] {
        assert_eq!(lines("", &[device("01:01.00", id, values)]), [line]);
    }
}

#[test]
fn a_wavetable_on_the_same_card_makes_an_awe() {
    let card = |wavetable| [device("01:01.00", "CTL0031", SB16), device(wavetable, "CTL0021", "io0=0x620")];
    assert_eq!(lines("", &card("01:01.02")), [format!("modprobe snd-sbawe {SB16_WORDS}")]);
    assert_eq!(bind("", &[], &card("01:01.02"))[0].devices.len(), 2);
    assert_eq!(bind("", &[], &card("01:02.00"))[0].name, "snd-sb16");
    let found = |lacking| bind("", lacking, &card("01:01.02")).pop().map(|it| (it.name, it.available));
    assert_eq!(found(&["snd-sbawe"]), Some(("snd-sb16".into(), true)));
    assert_eq!(found(&["snd-sbawe", "snd-sb16"]), Some(("snd-sbawe".into(), false)));
    let half = [device("01:01.00", "CTL0045", SB16), device("01:01.02", "CTL0022", "")];
    assert_eq!(lines("", &half), ["not active; run `pnpctl auto 01:01.02` first"]);
}

#[test]
fn a_midi_port_goes_with_its_codec_unless_the_kernel_lacks_that_driver() {
    let card = [
        device("01:01.00", "CSC0000", "io0=0x534 io1=0x388 io2=0x220 irq0=5 dma0=1"),
        device("01:01.02", "CSC0010", "io0=0x120"),
        device("01:01.03", "CSC0003 PNPb006", "io0=0x330 irq0=9"),
    ];
    let line = "modprobe snd-cs4236 isapnp=0 port=0x534 fm_port=0x388 sb_port=0x220 irq=5 dma1=1 dma2=-1 \
                cport=0x120 mpu_port=0x330 mpu_irq=9";
    assert_eq!(lines("", &card), [line]);
    let found = bind("", &["snd-cs4236"], &card);
    let found: Vec<_> = found.iter().map(|it| (&*it.name, it.available, it.devices.len())).collect();
    assert_eq!(found, [("snd-cs4236", false, 2), ("snd-mpu401", true, 1)]);
}

#[test]
fn cards_of_one_kind_share_a_modprobe() {
    let cards = [
        device("01:01.00", "PNP80d6", "io0=0x300 irq0=10"),
        device("01:02.00", "PNP80d6", ""),
        device("01:03.00", "EDI0216", "io0=0x340 irq0=11"),
    ];
    let found = lines("", &cards);
    assert_eq!([&found[0], &found[2]], ["modprobe ne io=0x300,0x340 irq=10,11"; 2]);
    let entry = |id, keys| format!("[[driver]]\nmatch = {id}\nmodule = 'ne'\n{keys}");
    let common = entry("['PNP80d6', 'EDI0216']", "parameters = 'io={io0}'\ncommon_parameters = 'debug=1'");
    assert_eq!(lines(&common, &cards)[0], "modprobe ne io=0x300,0x340 debug=1");
    assert!(lines(&entry("'EDI0216'", "parameters = 'io={io0}'"), &cards)[0].contains("entries give `irq`"));
}

#[test]
fn an_unknown_modem_needs_the_name_and_a_com_address() {
    let modem = |name, options: &str| {
        let device = device("01:01.00", "XYZ0001 PNPc123", "io0=0x2f8");
        bind("", &[], &[Device { name, options: options.parse().unwrap(), ..device }]).len()
    };
    assert_eq!(modem("Voice FAX", "port 0x2f8, size 8"), 1);
    assert_eq!(modem("Voice card", "port 0x2f8, size 8"), 0);
    assert_eq!(modem("56K Modem", "port 0x2f8, size 16"), 0);
    assert_eq!(modem("56K Modem", "port 0x100, size 8"), 0);
}

#[test]
fn what_the_kernel_drives_itself_is_left_alone() {
    let kernels = |address, id| Device { protocol: "kernel", ..device(address, id, SB16) };
    let mut devices =
        vec![kernels("00:05", "PNP0501"), kernels("00:06", "PNPb006"), kernels("01:01.00", "CTL0031")];
    devices.extend([device("00:0c", "PNP0501", "io0=0x3f8"), device("00:0d", "PNP0400", "")]);
    assert_eq!(bind("", &[], &devices), []);
    assert_eq!(lines("[[driver]]\nmatch = 'CTL0031'\ncommand = ['x']", &devices), ["x"]);
}

#[test]
fn an_entry_can_be_switched_off() {
    let card = [device("01:01.00", "CTL0031", SB16), device("01:01.02", "CTL0021", "io0=0x620")];
    let names = |keys| bind(&format!("[[driver]]\n{keys}"), &[], &card).pop().map(|binding| binding.name);
    assert_eq!(names("match = 'CTL0031'\ndisable = true"), None);
    assert_eq!(names("match = 'ANYDEVS'\nmodule = 'snd_sbawe'\ndisable = true").unwrap(), "snd-sb16");
    assert_eq!(names("match = 'CTL0031'\nnth = 2\ndisable = true").unwrap(), "snd-sbawe");
    assert_eq!(
        names("match = 'ANYDEVS'\ndisable = true\n[[driver]]\nmatch = 'CTL0031'\nmodule = 'a'").unwrap(),
        "a"
    );
}

#[test]
fn a_command_is_filled_in_and_quoted() {
    let text = r#"[[driver]]
        match = "XYZ0002"
        command = ["/bin/my tool", "{ID}@{address}", "{{{io0}}}", "it's {dma0 | 'no DMA'}", "", "\u001b"]"#;
    assert_eq!(
        lines(text, &[device("01:01.00", "XYZ0002", "io0=0x300")]),
        [r"'/bin/my tool' XYZ0002@01:01.00 '{0x300}' 'it'\''s no DMA' '' '?'"]
    );
}

#[test]
fn mistakes_are_found_with_their_place() {
    for (keys, place, saying) in [
        ("", "1:1", "exactly one of"),
        ("module = 'a'\nserial_port = true", "1:1", "exactly one of"),
        ("modul = 'a'", "3:1", "unknown field `modul`"),
        ("module = '-r'", "3:10", "is not a name"),
        ("module = 'a'\nparameters = ['a=1', 'io']", "4:22", "name=value"),
        ("module = 'a'\nparameters = '--force=1'", "4:14", "is not a name"),
        ("module = 'a'\nparameters = 'io={io8}'", "4:14", "`io8` is not one of"),
        ("module = 'a'\nparameters = 'io={io1|nnoe}'", "4:14", "`nnoe` is not one of"),
        ("module = 'a'\nparameters = 'io={io0'", "4:14", "no partner"),
        ("module = 'a'\nparameters = 'io=1 io=2'", "1:1", "given twice"),
        ("module = 'a'\nparameters = 'io={midi.io0}'", "1:1", "`midi` is in neither"),
        ("module = 'a'\nparameters = 'a=1'\ndisable = true", "1:1", "takes no parameters"),
        ("module = 'a'\nremove_command = ['x']", "1:1", "need a `command`"),
        ("serial_port = true\nparameters = 'a=1'", "1:1", "need a `module`"),
        ("command = 'ls -l'", "3:11", "expected a list in brackets"),
        ("command = []", "1:1", "starts with a program"),
        ("command = ['/bin/{id}']", "1:1", "has no placeholder"),
        ("command = ['x', '}']", "3:17", "no partner"),
        ("command = ['x', \"\\u0000\"]", "3:17", "no NUL"),
        (&format!("command = [{}]", "'x',".repeat(257)), "1:1", "more than 256"),
    ] {
        let source = Source::new("a.toml", format!("[[driver]]\nmatch = 'PNP0501'\n{keys}"));
        let message = Config::default().add(&source).unwrap_err().to_string();
        assert!(message.starts_with(&format!("a.toml:{place}: ")) && message.contains(saying), "{message}");
    }
}
