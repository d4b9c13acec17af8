<?xml version="1.0" encoding="UTF-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" xmlns:tools="http://schemas.android.com/tools"
    package="a.b">
  <permission name="a.P" protectionLevel="signature|privileged"/>
  <uses-permission android:name="a.P"/>
  <uses-permission name="a.O" tools:node="remove"/>
  <application library="lib/a.so" name=".App" persistent="True" zygote="false" process=":p" permission="a.P">
    <service name="${name}" isolatedProcess="true" exported="@bool/on" permission=""/>
    <provider name="P$Q" authorities="${applicationId}.x;y" readPermission="a.R" grantUriPermissions="false">
      <path-permission pathPrefix="/a" writePermission="a.W"/>
      <grant-uri-permission pathPattern="/b\\..*"/>
    </provider>
    <activity name="c.d.A" launchMode="singleTop" taskAffinity="" enabled="false"/>
    <activity-alias name=".B" targetActivity="c.d.A"/>
  </application>
</manifest>
