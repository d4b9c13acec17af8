<manifest package="org.test.subject">
  <application library="libsubject.so">
    <service name=".Subject" exported="true"/>
  </application>
</manifest>
