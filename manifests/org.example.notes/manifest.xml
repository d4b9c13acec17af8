<manifest package="org.example.notes">
  <application library="libnotes.so">
    <provider name=".NotesProvider" authorities="org.example.notes" exported="true"/>
    <receiver name=".AddReceiver" exported="true">
      <intent-filter>
        <action name="org.example.notes.ADD"/>
      </intent-filter>
    </receiver>
  </application>
</manifest>
