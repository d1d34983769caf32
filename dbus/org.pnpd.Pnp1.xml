<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!--
  The interfaces of org.pnpd.Pnp1. docs/dbus.md describes the keys of each a{sv}, and the errors.
  "/" stands for no object. Properties announce their changes.
-->
<node>
  <!-- On /org/pnpd/Pnp1, which is also the org.freedesktop.DBus.ObjectManager. -->
  <interface name="org.pnpd.Pnp1.Manager">
    <!-- Activates these devices in one plan, or all if none is named. -->
    <method name="Activate">
      <arg name="devices" type="ao" direction="in"/>
      <arg name="flags" type="a{sv}" direction="in"/>
      <arg name="outcomes" type="a{oa{sv}}" direction="out"/>
    </method>
    <!-- The first card with this id after "from". -->
    <method name="FindCard">
      <arg name="id" type="s" direction="in"/>
      <arg name="from" type="o" direction="in"/>
      <arg name="card" type="o" direction="out"/>
    </method>
    <!-- The first device with this id, own or compatible, after "from"; on that card, if one is given. -->
    <method name="FindDevice">
      <arg name="card" type="o" direction="in"/>
      <arg name="id" type="s" direction="in"/>
      <arg name="from" type="o" direction="in"/>
      <arg name="device" type="o" direction="out"/>
    </method>
    <!-- Makes an object of the caller's a driver. The tables hold ids and their driver data;
         docs/drivers.md has the options. -->
    <method name="RegisterDriver">
      <arg name="object" type="o" direction="in"/>
      <arg name="name" type="s" direction="in"/>
      <arg name="ids" type="a(st)" direction="in"/>
      <arg name="card_ids" type="a(st)" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
    </method>
    <!-- The driver's devices stay on. A client that leaves the bus is unregistered too. -->
    <method name="UnregisterDriver">
      <arg name="object" type="o" direction="in"/>
    </method>
    <!-- Finds the cards again after a suspend, and puts the same values back. -->
    <method name="Resume">
    </method>
    <!-- Reads the configuration again. After an error the old settings stay. -->
    <method name="Reload">
    </method>
    <!-- Keeps the present settings for the next boot: of these devices, or if none is named, of the cards'
         active ones and any other that pnpd has changed. -->
    <method name="Save">
      <arg name="devices" type="ao" direction="in"/>
      <arg name="saved" type="ao" direction="out"/>
    </method>
    <!-- Drops the saved choices of absent devices that have this id, or whose card has. -->
    <method name="ForgetAbsent">
      <arg name="id" type="s" direction="in"/>
      <arg name="count" type="u" direction="out"/>
    </method>
    <!-- Everything at once, with the kernel's claims read afresh: the JSON of "pnpctl list". -->
    <method name="GetReport">
      <arg name="json" type="s" direction="out"/>
    </method>
    <!-- What is taken, and by whom. -->
    <method name="GetClaims">
      <arg name="json" type="s" direction="out"/>
    </method>
    <!-- The examination behind "pnpctl doctor". It scans the bus, and changes no device. -->
    <method name="Diagnose">
      <arg name="json" type="s" direction="out"/>
    </method>
    <!-- The tables of a machine file, which "pnpctl capture" writes as TOML. -->
    <method name="Capture">
      <arg name="json" type="s" direction="out"/>
    </method>
    <!-- What is wrong with the machine as a whole: codes and messages. -->
    <property name="Problems" type="a(ss)" access="read"/>
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
  </interface>

  <!-- On /org/pnpd/Pnp1/cards/01_01 and the like. -->
  <interface name="org.pnpd.Pnp1.Card">
    <property name="Address" type="s" access="read"/>
    <property name="Devices" type="ao" access="read"/>
    <property name="Id" type="s" access="read"/>
    <property name="Name" type="s" access="read"/>
    <!-- What is wrong with its resource data; empty if nothing is. -->
    <property name="Problem" type="s" access="read"/>
    <property name="ProblemCode" type="s" access="read"/>
    <!-- From the serial identifier to the end tag; empty where the kernel owns the card. -->
    <property name="ResourceData" type="ay" access="read"/>
    <!-- 0xffffffff if it has none. -->
    <property name="Serial" type="u" access="read"/>
  </interface>

  <!-- On /org/pnpd/Pnp1/devices/01_01_00, /org/pnpd/Pnp1/devices/00_0f and the like. -->
  <interface name="org.pnpd.Pnp1.Device">
    <!-- Activates it, leaving room for the idle devices. An active device stays as it is. -->
    <method name="Auto">
    </method>
    <!-- Gives it a dependent set: now if the mode is "dynamic", from the next boot on if it is "static". -->
    <method name="Manual">
      <arg name="set" type="u" direction="in"/>
      <arg name="mode" type="s" direction="in"/>
    </method>
    <method name="Disable">
    </method>
    <!-- The long form of those three. -->
    <method name="Configure">
      <arg name="keys" type="a{sv}" direction="in"/>
      <arg name="resources" type="a(sutt)" direction="out"/>
    </method>
    <!-- The same, with the answer that Activate gives for each device, warnings included. -->
    <method name="ConfigureWithOutcome">
      <arg name="keys" type="a{sv}" direction="in"/>
      <arg name="outcome" type="a{sv}" direction="out"/>
    </method>
    <!-- Drops its saved choice. -->
    <method name="Forget">
      <arg name="had_choice" type="b" direction="out"/>
    </method>
    <property name="Active" type="b" access="read"/>
    <property name="Address" type="s" access="read"/>
    <!-- Its id in the BIOS's APM table, or -1. -->
    <property name="ApmId" type="i" access="read"/>
    <property name="Card" type="o" access="read"/>
    <!-- The driver that is bound to it, here or in the kernel; empty if none is. -->
    <property name="Driver" type="s" access="read"/>
    <!-- Its own id, then the compatible ones. -->
    <property name="Ids" type="as" access="read"/>
    <property name="Name" type="s" access="read"/>
    <!-- The dependent set that it uses, or 0. -->
    <property name="Option" type="u" access="read"/>
    <!-- Set number, priority and descriptors. Set 0 holds the independent ones, if there are any. -->
    <property name="Options" type="a(usaa{sv})" access="read"/>
    <!-- Why it was left out, or what is irregular about it; empty if nothing is. -->
    <property name="Problem" type="s" access="read"/>
    <property name="ProblemCode" type="s" access="read"/>
    <!-- "isapnp", "pnpbios" or "kernel". -->
    <property name="Protocol" type="s" access="read"/>
    <!-- Kind ("io", "mem", "irq" or "dma"), register index, first and last. -->
    <property name="Resources" type="a(sutt)" access="read"/>
    <!-- The firmware's answer about it rests on ports that it was not allowed to read. -->
    <property name="Unverified" type="b" access="read"/>
    <!-- Its driver, or one that held its ranges at the last request; empty if it is not in use. -->
    <property name="UsedBy" type="s" access="read"/>
  </interface>

  <!-- On /org/pnpd/Pnp1/bios, if the machine has a $PnP header. The properties are that header's fields. -->
  <interface name="org.pnpd.Pnp1.Bios">
    <!-- The table of function 0Bh: ids and their APM ids. -->
    <method name="GetApmIdTable">
      <arg name="table" type="a(sq)" direction="out"/>
    </method>
    <property name="Address" type="u" access="read"/>
    <property name="Control" type="q" access="read"/>
    <property name="EventFlagAddress" type="u" access="read"/>
    <property name="EventNotification" type="s" access="read"/>
    <property name="Length" type="y" access="read"/>
    <property name="OemId" type="s" access="read"/>
    <property name="ProtectedModeCodeBase" type="u" access="read"/>
    <property name="ProtectedModeDataBase" type="u" access="read"/>
    <property name="ProtectedModeEntryOffset" type="q" access="read"/>
    <property name="RealModeCodeSegment" type="q" access="read"/>
    <property name="RealModeDataSegment" type="q" access="read"/>
    <property name="RealModeEntryOffset" type="q" access="read"/>
    <property name="Version" type="s" access="read"/>
  </interface>

  <!-- On a client's own object, for RegisterDriver. -->
  <interface name="org.pnpd.Pnp1.Driver">
    <!-- The device is active. Returning takes it; an error, or returning false, declines it. -->
    <method name="Probe">
      <arg name="device" type="o" direction="in"/>
      <arg name="details" type="a{sv}" direction="in"/>
    </method>
    <!-- The device is no longer the driver's. No answer is awaited. -->
    <method name="Remove">
      <arg name="device" type="o" direction="in"/>
    </method>
  </interface>
</node>
