<manifest package="org.test.patient">
  <application library="libpatient.so">
    <service name=".Patient" exported="true"/>
  </application>
</manifest>
