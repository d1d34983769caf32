//! Finding the firmware, and the calls that are made before any device is scanned.

use super::{
    Answers, BiosProtocol, BiosReport, Header, IsaConfiguration, Source, apm, firmware::Firmware,
    function::Function, image::Image, legacy, port_policy::PortPolicy,
};
use crate::{Code, Error, config::BiosSettings, hardware::Ports, host::Root};

/// The boards on which Linux never calls the PnP BIOS, since it faults: each with the files of
/// `/sys/class/dmi/id` that tell it, and what they contain.
const BLACKLIST: &[(&str, &[(&str, &str)])] = &[
    (
        "Higraded P14H",
        &[
            ("bios_vendor", "American Megatrends Inc."),
            ("bios_version", "07.00T"),
            ("sys_vendor", "Higraded"),
            ("product_name", "P14H"),
        ],
    ),
    ("ASUS P4P800", &[("board_vendor", "ASUSTeK Computer Inc."), ("board_name", "P4P800")]),
];

/// What [`discover`] found.
#[derive(Default)]
pub struct Discovery {
    /// `None` without a valid header. The calls about nodes come later: see [`BiosProtocol::report`].
    pub report: Option<BiosReport>,
    /// Why there is no report, or what went wrong after it.
    pub problems: Vec<Error>,
    /// The read port and the number of cards, if the firmware isolated any and its word can be trusted.
    pub isa: Option<(u16, u8)>,
    /// `None` if the firmware is not to be called.
    pub protocol: Option<BiosProtocol>,
}

/// Finds the PnP BIOS, and calls its functions 0Bh, 40h and 0Ah. `ports` is used only if the settings say so.
pub fn discover(source: Source, ports: Box<dyn Ports>, settings: BiosSettings) -> Discovery {
    let found = source.bios_segment().and_then(|segment| Ok((Header::find(&segment)?, segment)));
    let (header, segment) = match found {
        Ok(found) => found,
        Err(error) => {
            return Discovery { problems: vec![error.about("no PnP BIOS")], ..Discovery::default() };
        }
    };
    let (mut report, mut problems) = (BiosReport::new(header), Vec::new());
    if !settings.calls {
        report.not_called = Some("`calls = false` is set under [bios]".into());
    } else if let Some(board) = source.root().and_then(blacklisted_board) {
        let why = format!("the firmware of the {board} is known to fault");
        problems.push(Error::new(Code::Firmware, format!("the PnP BIOS is not called, since {why}")));
        report.not_called = Some(why);
    }
    if report.not_called.is_some() {
        return Discovery { report: Some(report), problems, ..Discovery::default() };
    }

    let image = Image::copy(&source, &segment, &report.header, &mut problems);
    let policy = PortPolicy::new(settings.ports.then_some(ports), source.root());
    let firmware = Firmware::new(image, &report.header, policy);
    let mut inquiry = Inquiry { firmware, report, answers: Answers::default() };
    problems.extend(inquiry.apm_table());
    problems.extend(inquiry.isa_configuration());
    problems.extend(inquiry.static_resources());
    let Inquiry { mut firmware, report, answers } = inquiry;
    problems.extend(firmware.policy.take_refusal());
    Discovery {
        report: Some(report.clone()),
        problems,
        isa: report.isa.filter(|isa| isa.cards > 0).map(|isa| (isa.read_port, isa.cards)),
        protocol: Some(BiosProtocol::new(firmware, report, answers)),
    }
}

/// As in Linux, a name matches if it contains the text.
fn blacklisted_board(root: &Root) -> Option<&'static str> {
    let matches = |(file, text): &(&str, &str)| {
        root.text(format!("sys/class/dmi/id/{file}")).is_some_and(|value| value.contains(text))
    };
    BLACKLIST.iter().find(|(_, marks)| marks.iter().all(matches)).map(|(board, _)| *board)
}

/// Each method calls one function, keeps its answer, and returns the problem if there was one.
struct Inquiry {
    firmware: Firmware,
    report: BiosReport,
    answers: Answers,
}

impl Inquiry {
    fn apm_table(&mut self) -> Option<Error> {
        let outcome = apm::read_table(&mut self.firmware).map(|(table, unverified)| {
            self.report.apm_ids = Some(table);
            unverified
        });
        self.report.record(Function::GetApmIdTable, outcome)
    }

    fn isa_configuration(&mut self) -> Option<Error> {
        let outcome = legacy::read_isa_configuration(&mut self.firmware).and_then(|answer| {
            let answer = self.answers.isa_configuration.insert(answer);
            if !answer.unverified {
                let configuration = IsaConfiguration::from_bytes(&answer.bytes.0);
                self.report.isa = configuration.map(IsaConfiguration::check).transpose()?;
            }
            Ok(answer.unverified)
        });
        self.report.record(Function::GetIsaConfiguration, outcome)
    }

    fn static_resources(&mut self) -> Option<Error> {
        let outcome = legacy::read_static_resources(&mut self.firmware).and_then(|(answer, damage)| {
            let unverified = self.answers.static_resources.insert(answer).unverified;
            damage.filter(|_| !unverified).map_or(Ok(unverified), Err)
        });
        self.report.record(Function::GetStaticResources, outcome)
    }
}
