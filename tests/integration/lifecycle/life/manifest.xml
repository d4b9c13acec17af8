<manifest package="org.test.life">
  <application name=".Life" library="liblife.so">
    <service name=".Main" exported="true"/>
    <service name=".Worker" exported="true"/>
    <service name=".Apart" exported="true" process=":apart"/>
    <service name=".Isolated" exported="true" isolatedProcess="true"/>
  </application>
</manifest>
