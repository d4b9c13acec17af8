<manifest package="org.test.owner">
  <permission name="org.test.GUARD" protectionLevel="dangerous"/>
  <application library="libresident.so">
    <service name=".Resident"/>
    <service name=".Isolated" isolatedProcess="true"/>
    <service name=".Second" isolatedProcess="true"/>

    <service name=".Open" exported="true"/>
    <service name=".Closed"/>
    <service name=".Guarded" exported="true" permission="org.test.GUARD"/>
    <receiver name=".OpenReceiver" exported="true"/>
    <receiver name=".ClosedReceiver"/>
    <receiver name=".GuardedReceiver" exported="true" permission="org.test.GUARD"/>
    <provider name=".OpenProvider" authorities="Open" exported="true"/>
    <provider name=".ClosedProvider" authorities="Closed"/>
    <provider name=".GuardedProvider" authorities="Guarded" exported="true" permission="org.test.GUARD"/>
  </application>
</manifest>
