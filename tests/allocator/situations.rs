//! Machines as they are met in practice, and the values that people expect of them.

use pnpd::Code;
use pnpd::internals::allocator::{Candidate, Follows, Leader, Rank, system_claims};
use pnpd::internals::resource::Priority::{Acceptable, Preferred};
use pnpd::internals::resource::{Address, Claim, Holder, Kind};

use crate::cards::*;
use crate::{checked, reason, values};

const CUSTOMARY: &str = "io 0x220,0x330,0x388 irq 5 dma 1,5";

fn pc_with(kind: Kind, spans: &[(u64, u64)]) -> Vec<Claim> {
    pc().into_iter()
        .chain(spans.iter().map(|&(first, last)| claim(kind, first, last, driver("other"))))
        .collect()
}

/// Makes a device active, with what it would get on its own.
fn activate(who: &mut Candidate, taken: &[Claim]) {
    who.current = checked(std::slice::from_ref(who), taken).outcomes.remove(0).placement.unwrap().resources;
}

#[test]
fn a_sound_card_alone_gets_the_customary_values() {
    assert_eq!(values(&install([wavetable_card()]), &pc()), [CUSTOMARY, "io 0x200", "io 0x620,0xa20,0xe20"]);
}

#[test]
fn a_sound_card_gets_them_before_cards_to_which_they_mean_nothing() {
    // Either could have its preferred set, but not both.
    assert_eq!(values(&install([scsi_card(), vec![audio()]]), &pc())[1], CUSTOMARY);
    let mut loose = audio();
    loose.configurations.remove(0);
    let tape = simple("Tape", &[ports(0x330, 0x338, 8, 4), irq(&[5, 7]), dma(&[1, 3])]);
    assert_eq!(values(&install([network_card(), tape, vec![loose]]), &pc())[2], CUSTOMARY);
}

#[test]
fn of_equal_cards_the_first_is_served_first() {
    let all = values(&install([wavetable_card(), wavetable_card()]), &pc());
    assert_eq!(all[..3], [CUSTOMARY, "io 0x200", "io 0x620,0xa20,0xe20"]);
    assert_eq!(all[3..], ["io 0x240,0x300 irq 10 dma 3,6", "io 0x208", "io 0x640,0xa40,0xe40"]);
}

#[test]
fn values_stay_off_what_legacy_devices_usually_have() {
    let cards = [
        simple("A", &[ports(0x2e8, 0x308, 8, 8), irq(&[3, 4, 11])]),
        simple("B", &[ports(0x778, 0x788, 8, 8)]),
    ];
    assert_eq!(values(&install(cards), &system_claims()), ["io 0x2f0 irq 11", "io 0x780"]);
}

#[test]
fn a_wavetable_follows_its_audio_port_with_all_three_ranges() {
    let candidates = install([wavetable_card()]);
    let taken = pc_with(Kind::Io, &[(0x220, 0x22f), (0xe40, 0xe40)]);
    let all = values(&candidates, &taken);
    assert_eq!((&all[0][..8], &all[2][..]), ("io 0x260", "io 0x660,0xa60,0xe60"));
    let expected = "has set 2 (acceptable), since its driver expects port 0x660";
    assert_eq!(reason(&candidates, &taken, 2), (Code::PoorerSet, expected.into()));
}

#[test]
fn a_wavetable_follows_audio_that_is_active_already() {
    let mut candidates = install([wavetable_card()]).split_off(2);
    candidates[0].follows = Some(Follows { leader: Leader::Port(0x280), offset: 0x400 });
    assert_eq!(values(&candidates, &pc()), ["io 0x680,0xa80,0xe80"]);
}

#[test]
fn a_wavetable_that_cannot_follow_warns_and_costs_the_audio_nothing() {
    let (candidates, taken) = (install([wavetable_card()]), pc_with(Kind::Io, &[(0xa20, 0xa23)]));
    assert_eq!(values(&candidates, &taken)[0], CUSTOMARY);
    let (code, message) = reason(&candidates, &taken, 2);
    assert_eq!(code, Code::Irregular);
    assert!(
        message.starts_with("is at port 0x640, but its driver expects 0x620; it also has set 2"),
        "{message}"
    );
}

#[test]
fn a_second_follower_is_served_where_its_set_allows() {
    let follower = |offset| Candidate {
        follows: Some(Follows { leader: Leader::Candidate(0), offset }),
        ..simple("Extra", &[ports(0x500, 0x900, 0x20, 4)]).remove(0)
    };
    let plan = checked(&install([vec![audio(), follower(0x400), follower(0x600)]]), &pc());
    assert!(plan.outcomes.iter().all(|outcome| outcome.reason.is_none()), "{plan:?}");
}

#[test]
fn a_spare_ide_port_never_costs_a_main_function_anything() {
    let network = device("Ethernet", vec![(Preferred, vec![irq(&[10])]), (Acceptable, vec![irq(&[9])])]);
    let all = values(&install([multimedia_card(), vec![network]]), &pc_with(Kind::Irq, &[(11, 11)]));
    assert_eq!(all, [CUSTOMARY, "left out", "io 0x200", "irq 10"]);
}

#[test]
fn a_step_is_not_a_bit_mask() {
    let cards = [simple("A", &[ports(0x534, 0x608, 212, 4)]), simple("B", &[ports(0x300, 0x330, 48, 2)])];
    assert_eq!(
        values(&install(cards), &pc_with(Kind::Io, &[(0x300, 0x300), (0x537, 0x537)])),
        ["io 0x608", "io 0x330"]
    );
}

#[test]
fn null_descriptors_keep_their_registers_and_irq_2_is_9() {
    let card = simple("Odd", &[port(0, 0), port(0x300, 4), dma(&[4]), dma(&[3, 4]), irq(&[]), irq(&[2])]);
    let resources = checked(&install([card]), &pc()).outcomes.remove(0).placement.unwrap().resources;
    let registers: Vec<_> = resources.iter().map(|r| (r.kind, r.index, r.first)).collect();
    assert_eq!(registers, [(Kind::Io, 1, 0x300), (Kind::Irq, 1, 9), (Kind::Dma, 1, 3)]);
}

#[test]
fn a_device_may_lie_on_its_own_aliases_but_not_on_anothers() {
    let (low, high) = (ten_bit(port(0x378, 8)), ten_bit(port(0x778, 8)));
    assert_eq!(values(&install([simple("ECP", &[low, high])]), &pc()), ["io 0x378,0x778"]);
    let two = install([simple("A", &[low]), simple("B", &[port(0x778, 8)])]);
    assert_eq!(values(&two, &pc()), ["io 0x378", "left out"]);
}

#[test]
fn with_fewer_irqs_than_functions_the_main_ones_get_them() {
    let candidates = install([multimedia_card(), codec_card(), network_card()]);
    let all = values(&candidates, &pc_with(Kind::Irq, &[(7, 7), (9, 9)]));
    let with_irq: Vec<_> = candidates.iter().zip(&all).filter(|(_, values)| values.contains("irq")).collect();
    assert_eq!(with_irq.iter().map(|(who, _)| &who.name).collect::<Vec<_>>(), ["Audio", "Codec", "Ethernet"]);
}

#[test]
fn the_boot_disks_adapter_is_never_disturbed() {
    let scsi = || Holder::Device { address: Address::new(1, 2).with_function(0), name: "SCSI".into() };
    let taken = [pc(), vec![claim(Kind::Io, 0x330, 0x333, scsi()), claim(Kind::Dma, 5, 5, scsi())]].concat();
    let candidates = install([vec![audio()]]);
    assert_eq!(values(&candidates, &taken), ["io 0x220,0x300,0x388 irq 5 dma 1,6"]);
    let expected = "has set 2 (acceptable), since the preferred set needs DMA 5, which is held by 01:02.00 (SCSI); \
                    it is short of ports too";
    assert_eq!(reason(&candidates, &taken, 0).1, expected);
}

#[test]
fn an_active_device_moves_only_if_that_helps_and_no_further_than_it_must() {
    let mut candidates = install([network_card(), simple("Tape", &[irq(&[9])])]);
    activate(&mut candidates[0], &pc_with(Kind::Io, &[(0x220, 0x2ff)]));
    assert_eq!(values(&candidates, &pc()), ["io 0x300 irq 10", "irq 9"]);
    candidates[1].configurations[0].descriptors = vec![irq(&[10])];
    assert_eq!(values(&candidates, &pc()), ["io 0x300 irq 11", "irq 10"]);
}

#[test]
fn active_comes_before_pinned_and_pinned_before_main() {
    let mut candidates = install([0, 1, 2].map(|_| simple("Rival", &[irq(&[5])])));
    (candidates[1].rank, candidates[1].main) = (Rank::Pinned, false);
    assert_eq!(values(&candidates, &pc()), ["left out", "irq 5", "left out"]);
    activate(&mut candidates[2], &pc());
    assert_eq!(values(&candidates, &pc()), ["left out", "left out", "irq 5"]);
}

#[test]
fn a_poorer_set_is_taken_for_an_idle_main_function_and_for_no_other() {
    let mut candidates = install([vec![audio()], simple("Ethernet", &[irq(&[5])])]);
    candidates[1].rank = Rank::Idle;
    assert_eq!(values(&candidates, &pc()), ["io 0x220,0x330,0x388 irq 10 dma 1,5", "irq 5"]);
    let expected =
        "has set 2 (acceptable), since the preferred set needs IRQ 5, which is left for 01:02.00 (Ethernet)";
    assert_eq!(reason(&candidates, &pc(), 0), (Code::PoorerSet, expected.into()));
    candidates[1].main = false;
    assert_eq!(values(&candidates, &pc()), [CUSTOMARY, "left out"]);
}

#[test]
fn activating_cards_one_by_one_loses_no_main_function() {
    for seed in 0..40 {
        let (mut waiting, mut taken) = (mix(8, &mut fastrand::Rng::with_seed(seed)), pc());
        // Keep the main functions that fit together.
        waiting.retain(|who| who.main);
        let mut together = values(&waiting, &taken).into_iter();
        waiting.retain(|_| together.next().unwrap() != "left out");
        assert!(waiting.len() > 2);
        while !waiting.is_empty() {
            waiting.iter_mut().for_each(|who| who.rank = Rank::Idle);
            waiting[0].rank = Rank::Wanted;
            let placement = checked(&waiting, &taken).outcomes.remove(0).placement.expect("a place");
            taken.extend(crate::checker::claims(&waiting.remove(0), &placement));
        }
    }
}
