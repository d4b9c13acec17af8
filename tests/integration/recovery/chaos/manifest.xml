<manifest package="org.test.chaos">
  <application library="libchaos.so">
    <service name=".Worker" process=":worker" exported="true"/>
    <receiver name=".Sink" process=":sink" exported="true"/>
    <service name=".Anchor" process=":anchor" exported="true"/>
    <service name=".Dialler" process=":dialler" exported="true"/>
  </application>
</manifest>
