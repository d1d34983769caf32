//! Isolation, and the search for a read port.

use super::*;

#[test]
fn cards_are_found_with_their_exact_data() {
    let cards = [card(SOUND), card(NETWORK)];
    let mut machine = Machine::new(&cards);
    let found = machine.scan();
    assert_eq!(roster(&found), ["01:01 SND0016", "01:02 NET2000"]);
    for (card, description) in found.cards.iter().zip(&cards) {
        assert_eq!(card.resource_data, description.image("".as_ref()).unwrap());
        assert_eq!((&card.name, &card.problems), (&description.name, &vec![]));
    }
    assert_eq!(found.devices[1].address.to_string(), "01:01.01");
    assert_eq!(machine.attempts(), ["0x273: 2 cards"]);
    machine.set(&found.devices[0], 0, &[5, 1, 5, 0x220, 0x330]).unwrap();
    assert_eq!(machine.state(&found.devices[0]), "io 0x220,0x330 irq 5 dma 1,5");
}
