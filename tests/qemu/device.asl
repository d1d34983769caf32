// QEMU's own ACPI devices cannot be moved or switched off. This one can; there is no hardware behind it.
// Linux lists only ids that it knows as PnP devices, and on x86-64 it has no driver for this one.
DefinitionBlock ("", "SSDT", 1, "PNPD", "MOVABLE", 1)
{
    Device (\_SB.MOVE)
    {
        Name (_HID, EisaId ("ESS1869"))
        Name (STAT, 0x0d)
        Name (CURR, ResourceTemplate () { IO (Decode16, 0, 0, 1, 16) IRQNoFlags () {} })
        Name (_PRS, ResourceTemplate () { IO (Decode16, 0x220, 0x260, 0x20, 16) IRQNoFlags () { 5, 7 } })
        Method (_STA) { Return (STAT) }
        Method (_CRS) { Return (CURR) }
        Method (_DIS) { STAT = 0x0d }
        Method (_SRS, 1) { CURR = Arg0  STAT = 0x0f }
    }
}
