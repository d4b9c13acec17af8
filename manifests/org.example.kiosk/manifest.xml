<manifest package="org.example.kiosk">
  <application library="libkiosk.so">
    <activity name=".HomeActivity" exported="true" launchMode="singleTask">
      <intent-filter>
        <action name="android.intent.action.MAIN"/>
        <category name="android.intent.category.HOME"/>
        <category name="android.intent.category.DEFAULT"/>
      </intent-filter>
    </activity>
    <!-- In a process of its own, so that `amctl kill` can end the one that waits for it. -->
    <activity name=".PickActivity" exported="true" launchMode="singleTop" process=":pick">
      <intent-filter>
        <action name="org.example.kiosk.PICK"/>
        <category name="android.intent.category.DEFAULT"/>
      </intent-filter>
    </activity>
  </application>
</manifest>
