<manifest package="org.test.claimant">
  <permission name="org.test.claimant.HELD"/>
  <uses-permission name="org.test.claimant.HELD"/>
  <application library="libclaimant.so">
    <receiver name=".Errand" exported="true"/>
  </application>
</manifest>
