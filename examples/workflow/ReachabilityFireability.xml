<?xml version="1.0"?>
<property-set xmlns="http://mcc.lip6.fr/">
  <property>
    <id>ships-unbilled</id>
    <formula><exists-path><finally><conjunction>
      <is-fireable><transition>ship</transition></is-fireable>
      <is-fireable><transition>bill</transition></is-fireable>
    </conjunction></finally></exists-path></formula>
  </property>
</property-set>
