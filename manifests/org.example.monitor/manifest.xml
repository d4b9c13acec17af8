<manifest package="org.example.monitor">
  <application library="libmonitor.so">
    <service name=".MonitorService" exported="true"/>
  </application>
</manifest>
