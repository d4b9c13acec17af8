<manifest package="org.example.job">
  <application library="libjob.so">
    <service name=".JobService" exported="true"/>
  </application>
</manifest>
