<manifest package="org.example.echo">
  <application library="libecho.so">
    <service name=".EchoService" exported="true"/>
  </application>
</manifest>
