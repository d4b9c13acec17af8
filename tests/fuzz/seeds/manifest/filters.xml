<manifest package="a.b"><application>
<receiver name=".R" exported="true" process="q"><intent-filter priority="-5">
<action name="android.intent.action.PACKAGE_ADDED"/><category name="c"/>
<data scheme="http" host="*.a" port="80" path="/a" pathSuffix=".t"/>
<data ssp="s" sspPrefix="t" sspPattern="u*" mimeType="text/*"/>
</intent-filter></receiver>
</application></manifest>
