<?xml version="1.0" encoding="ISO-8859-1"?>
<pnml><net id="n" type="P/T net">
  <token id="Default"/>
  <place id="in tray"><name><value>tray</value></name><initialMarking><value>Default,3</value></initialMarking><capacity><value>0</value></capacity></place>
  <place id="P1"><name><value>caf&#233;</value></name></place>
  <transition id="T0"/>
  <arc id="in tray to T0" source="in tray" target="T0"><inscription><value>Default,2</value></inscription><type value="normal"/></arc>
  <arc id="T0 to P1" source="T0" target="P1"/>
</net></pnml>
