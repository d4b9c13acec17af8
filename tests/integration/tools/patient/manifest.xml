<manifest package="org.test.patient">
  <application library="libpatient.so">
    <service name=".Patient" exported="true"/>
    <service name=".Clock" exported="true" process=":clock"/>
  </application>
</manifest>
