<!-- The benchmark installs this under many names. -->
<manifest>
  <application library="libbench.so">
    <service name=".BenchService" exported="true">
      <intent-filter>
        <action name="${applicationId}.SERVE"/>
      </intent-filter>
    </service>
  </application>
</manifest>
