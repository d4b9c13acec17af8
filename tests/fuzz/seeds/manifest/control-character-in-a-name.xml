<manifest package="org.exampl.notes">
  <application library="libnotes.so">
    <provider name=".NotesProvider" authorities="org.example.notes" exported="true"/>
    <receiver name=".AddRe&#x9b;" exported="true">
      <intent-filter>
        <action name="org.example.notes.ADD"/>
      </intent-filter>
    </receiver>
  </application>
</manifest>
