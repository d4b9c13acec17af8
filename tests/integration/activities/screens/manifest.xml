<!-- It is installed under two names. -->
<manifest>
  <permission name="${applicationId}.ENTER" protectionLevel="dangerous"/>
  <uses-permission name="org.test.screens.ENTER"/>
  <uses-permission name="android.permission.START_ACTIVITIES_FROM_BACKGROUND"/>
  <uses-permission name="amsd.permission.WATCH_WINDOWS"/>
  <application name=".Screens" library="libscreens.so">
    <activity name=".A" exported="true">
      <intent-filter>
        <action name="org.test.SHOW"/>
        <category name="android.intent.category.DEFAULT"/>
      </intent-filter>
    </activity>
    <activity name=".B" exported="true">
      <intent-filter>
        <action name="org.test.NO_DEFAULT"/>
      </intent-filter>
    </activity>
    <activity name=".Top" exported="true" launchMode="singleTop"/>
    <activity name=".Single" exported="true" launchMode="singleTask"/>
    <activity name=".Far" exported="true" process=":far"/>
    <activity name=".Aside" exported="true" taskAffinity="org.test.aside"/>
    <activity name=".Hidden">
      <intent-filter>
        <action name="org.test.HIDE"/>
        <category name="android.intent.category.DEFAULT"/>
      </intent-filter>
    </activity>
    <activity name=".Guarded" exported="true" permission="${applicationId}.ENTER"/>
    <activity-alias name=".Door" targetActivity=".Hidden" exported="true"/>
    <activity-alias name=".Locked" targetActivity=".A"/>
    <service name=".Helper" exported="true" process=":helper"/>
    <service name=".Near" exported="true"/>
    <receiver name=".Bell" exported="true"/>
    <service name=".Isolated" exported="true" isolatedProcess="true"/>
    <provider name=".Secrets" authorities="${applicationId}" grantUriPermissions="true" process=":secrets"/>
  </application>
</manifest>
