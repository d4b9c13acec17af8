<manifest package="org.test.sample">
  <application library="libsample.so">
    <provider name=".Store" authorities="store;store.alias" exported="true"/>
    <provider name=".Plain" authorities="plain" exported="true"/>
  </application>
</manifest>
