<?xml version="1.0"?>
<property-set xmlns="http://mcc.lip6.fr/">
  <property>
    <id>in-progress</id>
    <formula><place-bound><place>to_pack</place><place>to_bill</place><place>ready</place></place-bound></formula>
  </property>
</property-set>
