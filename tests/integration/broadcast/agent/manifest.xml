<!-- The tests install this library under manifests of their own. -->
<manifest package="org.test.agent">
  <application library="libagent.so">
    <receiver name=".Errand" exported="true"/>
  </application>
</manifest>
