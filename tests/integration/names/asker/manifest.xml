<manifest package="org.test.asker">
  <application library="libasker.so">
    <receiver name=".Errand" exported="true"/>
  </application>
</manifest>
