<manifest package="org.test.probe">
  <application library="libprobe.so">
    <service name=".Probe" exported="true"/>
    <service name=".Isolated" exported="true" isolatedProcess="true"/>
    <receiver name=".Farewell">
      <intent-filter>
        <action name="android.intent.action.ACTION_SHUTDOWN"/>
      </intent-filter>
    </receiver>
  </application>
</manifest>
