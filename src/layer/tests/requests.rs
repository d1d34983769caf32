use super::*;
use crate::{
    Code,
    resource::{Kind, Span},
};

const SOUND: &str = "ABC0010: #preferred|port 0x220, size 16|irq 5|dma 1\
                     #acceptable|port 0x220-0x280, align 0x1f, size 16|irq 5,7,10|dma 1,3";
const WAVETABLE: &str =
    "CTL0022: #preferred|port 0x620, size 4#acceptable|port 0x620-0x680, align 0x1f, size 4";

#[test]
fn what_is_not_given_is_chosen_and_stays_where_it_can() {
    let mut bench = Bench::new(&card(1, &[SOUND]), "");
    bench.set("01:01.00", "io = 0x260; dma = 3").unwrap();
    bench.set("01:01.00", "irq = 7").unwrap();
    assert_eq!(bench.values(), ["io 0x260 irq 7 dma 3"]);
    assert_eq!((bench.problem("01:01.00"), bench.bus.report().faults.live_write), (String::new(), 0));
}

#[test]
fn a_value_that_is_not_offered_needs_unlisted() {
    let mut bench = Bench::new(&card(1, &[SOUND]), "");
    for (keys, expected) in [
        ("dma = 0", "DMA 0 is not offered; for dma0 the device offers DMA 1, 3"),
        ("io = 0x230", "for io0 the device offers 0x220, 0x220-0x280 in steps of 0x20"),
        ("irq = 7; option = 1", "for irq0 set 1 offers IRQ 5"),
        ("irq = 'none'", "does not offer to go without irq0"),
        ("io = [0x220, 0x330]", "for io1 the device offers nothing"),
    ] {
        assert_says(bench.set("01:01.00", keys).unwrap_err(), expected);
    }
    assert_eq!((bench.device_writes(), bench.problem("01:01.00")), (0, String::new()));
    bench.set("01:01.00", "io = [0x230, 'none', '0x330-0x331']; irq = 0; unlisted = true").unwrap();
    assert_eq!(bench.values(), ["io 0x230,0x330 dma 1"]);
    assert_eq!(
        bench.layer.state(at("01:01.00")).unwrap().resources[1],
        crate::Resource::new(Kind::Io, 2, Span::between(0x330, 0x331))
    );
    assert_says(
        bench.problem("01:01.00"),
        "irregular: it is on unlisted values, and may not work: port 0x230 is not offered; for io0",
    );
}

#[test]
fn force_overrides_a_holder_but_not_what_the_machine_needs() {
    let mut bench = Bench::new(&card(1, &[SOUND]), "reserve_irq = 7");
    assert_eq!(bench.set("01:01.00", "irq = 7").unwrap_err().code(), Code::Conflict);
    for keys in ["irq = 8", "io = 0x270", "io = 0x60"] {
        let refusal = bench.set("01:01.00", &format!("{keys}; force = true; unlisted = true")).unwrap_err();
        assert_says(refusal, "which `force` does not override");
    }
    bench.set("01:01.00", "irq = 7; force = true").unwrap();
    assert_eq!(bench.values(), ["io 0x220 irq 7 dma 1"]);
    assert_eq!(
        bench.problem("01:01.00"),
        "irregular: forced, although IRQ 7 is reserved in pnpd.toml line 1"
    );
}

#[test]
fn a_device_in_use_changes_only_by_force() {
    let mut bench = Bench::new(&card(1, &[SOUND]), "activate = 'all'");
    bench.host.add_claim(driver_on(0x220, 0x22f));
    let writes = bench.device_writes();
    assert!(!bench.set("01:01.00", "io = 0x220; irq = 5").unwrap().changed);
    for keys in ["irq = 7", "disable = true"] {
        assert_says(bench.set("01:01.00", keys).unwrap_err(), "in use by snd");
    }
    assert_eq!(bench.device_writes(), writes);
    bench.set("01:01.00", "irq = 7; force = true").unwrap();
    assert_eq!(bench.values(), ["io 0x220 irq 7 dma 1"]);
}

#[test]
fn a_change_that_does_not_fit_leaves_the_device_as_it_was() {
    let mut bench = Bench::new(&(card(1, &[SOUND]) + &card(2, &["ABC0020: irq 7"])), "activate = 'all'");
    let writes = bench.device_writes();
    assert_says(bench.set("01:01.00", "irq = 7").unwrap_err(), "held by 01:02.00");
    assert_eq!((bench.device_writes(), bench.problem("01:01.00")), (writes, String::new()));
}

#[test]
fn one_at_a_time_leaves_room_for_the_idle() {
    let mut bench = Bench::new(&(card(1, &["ABC0010: irq 10,11"]) + &card(2, &["ABC0020: irq 10"])), "");
    bench.layer.activate(at("01:01.00")).unwrap();
    assert_eq!(bench.values(), ["irq 11", "off"]);
}

#[test]
fn a_set_can_be_asked_for_by_its_number() {
    let mut bench = Bench::new(&card(1, &["ABC0010: #preferred|irq 5#functional|irq 7"]), "");
    assert_eq!(summarize(&bench.layer.activate_with(at("01:01.00"), 2).unwrap()), "irq 7");
    assert_eq!((bench.layer.devices().count(), bench.problem("01:01.00")), (1, String::new()));
}

#[test]
fn rearranging_is_suggested_and_moves_only_what_nobody_uses() {
    let first = card(1, &["ABC0010: port 0x220, size 16|irq 5,7 & active = true & io = 0x220 & irq = 5"]);
    let mut bench = Bench::new(&(first + &card(2, &["ABC0020: irq 5"])), "");
    bench.auto(&["01:02.00"], false).unwrap();
    assert_says(bench.problem("01:02.00"), "`pnpctl auto --rearrange` would make room by moving 01:01.00");

    bench.host.add_claim(driver_on(0x220, 0x22f));
    assert!(!bench.auto(&["01:02.00"], true).unwrap()[0].granted);
    bench.host.remove_claims("snd");
    bench.layer.look();
    let flags = Flags { rearrange: true, ..Flags::default() };
    let (accesses, rehearsal) =
        (bench.bus.report().accesses, bench.layer.rehearse_many(&[at("01:02.00")], flags));
    assert_eq!((bench.bus.report().accesses, bench.device_writes()), (accesses, 0));
    assert_eq!(bench.auto(&["01:02.00"], true), rehearsal);
    assert_eq!(bench.values(), ["io 0x220 irq 7", "irq 5"]);
    assert_eq!(bench.problem("01:02.00"), "");
}

#[test]
fn a_plan_that_fails_half_way_is_undone() {
    let first = card(1, &["ABC0010: irq 5,7 & active = true & irq = 5"]);
    let machine =
        first + &card(2, &["ABC0020: irq 10"]) + &card(3, &["ABC0030: irq 5 & stuck = [[0x70, 3]]"]);
    let mut bench = Bench::new(&machine, "");
    let error = bench.auto(&[], true).unwrap_err();
    assert_eq!(
        (error.code(), bench.values()),
        (Code::Hardware, vec!["irq 5".into(), "off".into(), "off".into()])
    );
    assert_says(error, "01:03.00");
}

#[test]
fn one_bad_card_does_not_stop_the_others_and_its_share_goes_to_them() {
    let machine = card(1, &["ABC0010: irq 10"]) + &card(2, &["ABC0020: irq 5 & stuck = [[0x70, 3]]"]);
    let mut bench = Bench::new(&(machine + &card(3, &["ABC0030: #functional|irq 5"])), "activate = 'all'");
    assert_eq!(bench.values(), ["irq 10", "off", "irq 5"]);
    assert_eq!(bench.started.iter().map(|outcome| outcome.granted).collect::<Vec<_>>(), [true, false, true]);
    assert_says(bench.problem("01:02.00"), "hardware: ");
    assert_eq!(bench.bus.report().cards[0].devices[0].deactivations, 0);
}

#[test]
fn reasons_stay_true_when_something_is_freed() {
    let first = card(1, &["ABC0020: irq 5 & active = true & irq = 5"]);
    let mut bench =
        Bench::new(&(first + &card(2, &[SOUND]) + &card(3, &["ABC0030: irq 5"])), "activate = 'all'");
    assert_says(bench.problem("01:02.00"), "held by 01:01.00");
    assert_says(bench.problem("01:03.00"), "held by 01:01.00");
    bench.layer.disable(at("01:01.00")).unwrap();
    assert_says(bench.problem("01:02.00"), "a better one fits now");
    assert_eq!(bench.problem("01:03.00"), "");
}

#[test]
fn the_wavetable_moves_as_one_and_follows_the_audio() {
    let audio = SOUND.replace("ABC0010", "CTL0045");
    let mut bench =
        Bench::new(&card(1, &[&audio, WAVETABLE]), "activate = 'all'\nreserve_io = '0x220-0x22f'");
    assert_eq!(bench.values(), ["io 0x240 irq 5 dma 1", "io 0x640,0xa40,0xe40"]);
    bench.set("01:01.01", "io = ['any', 0xa60]").unwrap();
    assert_eq!(bench.values()[1], "io 0x660,0xa60,0xe60");
    assert_says(bench.problem("01:01.01"), "0x640");
    assert_says(bench.set("01:01.01", "io = [0x620, 0xa40]").unwrap_err(), "but not all together");
}

#[test]
fn a_bridge_limits_ports_and_dma() {
    let config = "activate = 'all'\n[isa]\ndma = false\nforwarded = ['0x260-0x2ff', '0xa00-0xaff']";
    let mut bench = Bench::new(&card(1, &[SOUND, "ABC0011: port 0x330, size 2"]), config);
    assert_eq!(bench.values(), ["io 0x260 irq 5", "off"]);
    assert_says(bench.problem("01:01.00"), "no-dma: ");
    assert_says(bench.problem("01:01.01"), "not forwarded by the bridge");
    assert!(!bench.set("01:01.00", "io = 0x260; dma = 1").unwrap().changed);
}

#[test]
fn quirks_and_entries_write_their_registers_once() {
    let config = "[[device]]\nmatch = 'ESS1868'\nregisters = { 0xf0 = 'dma0' }";
    let mut bench = Bench::new(&card(1, &["ESS1868: port 0x220, size 16|irq 7|dma 3"]), config);
    let card = bench.bus.report().cards.remove(0);
    let written = [
        card.vendor_registers[7],
        card.vendor_registers[8],
        card.devices[0].registers[0x72],
        card.devices[0].registers[0xf0],
    ];
    assert_eq!(written, [7, 0, 7, 3]);
    let writes = bench.device_writes();
    bench.layer.reload(settings(config));
    assert_eq!(bench.device_writes(), writes);
}

#[test]
fn placeholders_and_disabled_devices_are_not_part_of_all() {
    let config = "activate = 'all'\n[[device]]\nmatch = 'ABC0020'\ndisable = true";
    let mut bench = Bench::new(
        &card(1, &["PNPffff: port 0x100, size 1", "ABC0020: irq 5 & active = true & irq = 5"]),
        config,
    );
    assert_eq!(bench.auto(&[], false), Ok(Vec::new()));
    assert_eq!(bench.values(), ["off", "off"]);
    assert_eq!(bench.layer.activate(at("01:01.00")).unwrap_err().code(), Code::NotSupported);
    assert_eq!(bench.problem("01:01.00"), "");
    bench.layer.activate(at("01:01.01")).unwrap();
    assert_eq!(bench.values(), ["off", "irq 5"]);
}

#[test]
fn after_a_power_cut_the_same_values_come_back() {
    let machine =
        card(1, &[SOUND, "ABC0011: irq 3,4"]) + &card(2, &["ABC0020: irq 10,11 & active = true & irq = 11"]);
    let mut bench = Bench::new(&machine, "");
    bench.set("01:01.00", "io = 0x230; unlisted = true; registers = { 0xf0 = 9 }").unwrap();
    let before = bench.values();
    bench.bus.cut_power();
    bench.layer.resume().unwrap();
    assert_eq!((bench.values(), bench.bus.report().cards[0].devices[0].registers[0xf0]), (before.clone(), 9));

    // Nobody said that the machine had slept.
    bench.bus.cut_power();
    bench.set("01:01.01", "irq = 3").unwrap();
    assert_eq!(bench.values(), [before[0].as_str(), "irq 3", "irq 11"]);
}

#[test]
fn a_reload_respects_requests_until_the_entry_is_edited() {
    let entry = |irq| format!("[[device]]\nmatch = 'ABC0010'\nirq = {irq}");
    let mut bench = Bench::new(&card(1, &["ABC0010: irq 5,7,10"]), &entry(5));
    bench.set("01:01.00", "irq = 7").unwrap();
    bench.layer.reload(settings(&format!("reserve_irq = 7\n{}", entry(5))));
    assert_eq!(bench.values(), ["irq 7"]);
    assert_says(bench.problem("01:01.00"), "IRQ 7 is reserved in pnpd.toml line 1");
    bench.layer.reload(settings(&entry(10)));
    assert_eq!((bench.values(), bench.problem("01:01.00")), (vec!["irq 10".into()], String::new()));
}

#[test]
fn what_firmware_left_unfinished_is_named_and_then_completed() {
    let machine =
        card(1, &[&format!("{WAVETABLE} & active = true & io = 0x620"), "ABC0020: irq 5 & active = true"]);
    let mut bench = Bench::new(&machine, "");
    assert_says(bench.problem("01:01.00"), "it has nothing in io1, io2");
    assert_says(bench.problem("01:01.01"), "it has nothing in irq0");
    assert_eq!(bench.device_writes(), 0);
    bench.auto(&[], false).unwrap();
    assert_eq!(
        (bench.values(), bench.problem("01:01.00")),
        (vec!["io 0x620,0xa20,0xe20".into(), "irq 5".into()], String::new())
    );
    assert_eq!(Bench::new(&machine, "activate = 'all'").values(), ["io 0x620,0xa20,0xe20", ""]);
}

#[test]
fn a_clash_that_firmware_left_is_named_until_it_is_gone() {
    let active = " & active = true & irq = 5";
    let mut bench =
        Bench::new(&card(1, &[&format!("ABC0010: irq 5{active}"), &format!("ABC0020: irq 5,7{active}")]), "");
    assert_says(bench.problem("01:01.00"), "IRQ 5 is held by 01:01.01");
    assert!(bench.auto(&[], true).unwrap().iter().all(|outcome| outcome.problem.is_none()));
    assert_eq!(
        (bench.values(), bench.problem("01:01.00")),
        (vec!["irq 5".into(), "irq 7".into()], String::new())
    );
}

#[test]
fn a_device_that_made_way_for_a_failed_one_gets_its_best_after_all() {
    let machine = card(1, &[SOUND]) + &card(2, &["ABC0020: irq 5 & stuck = [[0x70, 3]]"]);
    let mut bench = Bench::new(&machine, "activate = 'all'");
    assert_eq!(
        (bench.values(), bench.problem("01:01.00")),
        (vec!["io 0x220 irq 5 dma 1".into(), "off".into()], String::new())
    );

    let mut bench = Bench::new(&machine, "");
    bench.auto(&[], true).unwrap_err();
    assert_eq!(bench.values(), ["off", "off"]);
    bench.auto(&[], true).unwrap();
    assert_eq!(bench.values(), ["io 0x220 irq 5 dma 1", "off"]);
}

#[test]
fn a_device_that_is_forced_again_keeps_its_other_forced_values() {
    let mut bench = Bench::new(&card(1, &[SOUND]), "reserve_irq = [5, 7, 10]");
    assert_says(bench.set("01:01.00", "irq = 7").unwrap_err(), "`force` overrides");
    bench.set("01:01.00", "irq = 7; force = true").unwrap();
    bench.set("01:01.00", "io = 0x240; force = true").unwrap();
    assert_eq!(bench.values(), ["io 0x240 irq 7 dma 1"]);
}

#[test]
fn an_entry_about_nothing_is_reported() {
    let bench = Bench::new(&card(1, &[SOUND]), "\n[[device]]\nmatch = 'ABC0100'");
    assert_says(&bench.layer.report().problems[0], "entry in pnpd.toml line 2 matches no device");
}

#[test]
fn a_firmware_setting_comes_back_with_its_interrupt_type() {
    let mut bench = Bench::new(
        &card(1, &["ABC0010: irq 10,11 & active = true & irq = 11 & registers = [[0x71, 1]]"]),
        "",
    );
    bench.bus.cut_power();
    bench.layer.resume().unwrap();
    assert_eq!(bench.bus.report().cards[0].devices[0].registers[0x70..=0x71], [11, 1]);
}

#[test]
fn a_stranger_heard_on_a_read_port_is_planned_around() {
    let machine = card(1, &["ABC0010: port 0x200-0x208, align 7, size 8"])
        + "[[bus.legacy]]\nio = '0x200-0x207'\nvalue = 0xf0";
    assert_eq!(Bench::new(&machine, "activate = 'all'\n[isa]\nread_port = 0x203").values(), ["io 0x208"]);
}

#[test]
fn a_running_device_that_cannot_be_managed_is_still_planned_around() {
    for fault in ["bad_checksum", "never_ready"] {
        let running = card(1, &["ABC0020: port 0x220, size 16|irq 5 & active = true & io = 0x220 & irq = 5"]);
        let mut bench = Bench::new(
            &format!("{running}[card.faults]\n{fault} = true\n{}", card(2, &[SOUND])),
            "activate = 'all'",
        );
        assert_eq!(bench.values(), ["io 0x240 irq 10 dma 1"], "{fault}");
        assert_says(bench.started[0].problem.as_ref().unwrap(), "a running device of card ABC0001");
    }
}

#[test]
fn a_driver_that_came_too_early_is_pointed_out() {
    let mut bench = Bench::new(&card(1, &[SOUND]), "");
    bench.host.add_claim(driver_on(0x240, 0x24f));
    assert_says(
        bench.set("01:01.00", "io = 0x240").unwrap_err(),
        "if snd is its own driver, load that after pnpd",
    );
}
