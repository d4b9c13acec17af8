
<?xml version='1.0' encoding='Shift_JIS'?>
<!-- c --><manifest package=' a.b ' xmlns:x='x'><service/><application library='../a' android:enabled='yes'>
<servce/><service name='S' exproted='true' x:enabled='&#x31;'><![CDATA[a]]></service><receiver name='@string/r'/>
<activity name='A' launchMode='singleInstance'><intent-filter><data scheme='http://' host='a:80' path='a'/>
<data pathAdvancedPattern='${b}' mimeType='t'/></intent-filter></activity></application></manifest>
