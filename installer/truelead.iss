; Inno Setup script. build.py passes Version.
[Setup]
AppId=TrueLead
AppName=TrueLead
AppVersion={#Version}
PrivilegesRequired=lowest
DefaultDirName={autopf}\TrueLead
DisableProgramGroupPage=yes
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
LicenseFile=..\LICENSE
UninstallDisplayIcon={app}\truelead-gui.exe
OutputDir=..\dist
OutputBaseFilename=TrueLead-{#Version}-setup
SolidCompression=yes
WizardStyle=modern

[InstallDelete]
; Libraries of an earlier version must not mix with the new ones. The user's data is elsewhere.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "..\dist\truelead\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\TrueLead"; Filename: "{app}\truelead-gui.exe"

[Run]
Filename: "{app}\truelead-gui.exe"; Description: "Start TrueLead"; Flags: nowait postinstall skipifsilent
