<?xml version="1.0"?>
<property-set xmlns="http://mcc.lip6.fr/">
  <property>
    <id>ships-once</id>
    <formula><all-paths><globally><integer-le>
      <tokens-count><place>to_bill</place><place>shipped</place></tokens-count>
      <integer-constant>1</integer-constant>
    </integer-le></globally></all-paths></formula>
  </property>
  <property>
    <id>gets-ready</id>
    <formula><exists-path><finally><integer-le>
      <integer-constant>2</integer-constant>
      <tokens-count><place>ready</place></tokens-count>
    </integer-le></finally></exists-path></formula>
  </property>
</property-set>
