<manifest package="org.test.probe">
  <application name=".ProbeApplication" library="libprobe.so">
    <service name=".ProbeService" exported="true">
      <intent-filter>
        <action name="org.test.SERVE"/>
      </intent-filter>
    </service>
    <service name=".SpareService" exported="true"/>
    <receiver name=".ProbeReceiver" exported="true">
      <intent-filter priority="1">
        <action name="org.test.ONE"/>
        <action name="org.test.BOTH"/>
      </intent-filter>
    </receiver>
    <receiver name=".LateReceiver" exported="true">
      <intent-filter>
        <action name="org.test.BOTH"/>
      </intent-filter>
    </receiver>
    <provider name=".ProbeProvider" authorities="org.test.probe" exported="true"/>
  </application>
</manifest>
